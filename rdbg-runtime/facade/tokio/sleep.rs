// This is appended to tokio's `time/sleep.rs`.

impl Sleep {
    fn rdbg_poll(mut self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Result<(), Error>> {
        let deadline = self.deadline().into_std();
        let mut timer = std::mem::take(self.as_mut().project().rdbg);
        let poll = timer.poll(deadline, cx, |cx| self.as_mut().poll_elapsed(cx));
        *self.project().rdbg = timer;
        poll
    }
}
