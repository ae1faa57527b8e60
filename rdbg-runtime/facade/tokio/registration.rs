// This is appended to tokio's `runtime/io/registration.rs`.

impl Registration {
    /// What it is ready for, unless it may lead outside the process.
    fn rdbg_inside(
        &self,
        wanted: crate::io::Ready,
        waker: Option<&std::task::Waker>,
    ) -> Option<Poll<ReadyEvent>> {
        let poll = self.rdbg.poll(wanted.as_usize(), waker)?;
        Some(poll.map(Self::rdbg_event))
    }

    fn rdbg_event(bits: usize) -> ReadyEvent {
        ReadyEvent { tick: 0, ready: crate::io::Ready::from_usize(bits), is_shutdown: false }
    }

    fn rdbg_poll(&self, cx: &mut Context<'_>, direction: Direction) -> Poll<ReadyEvent> {
        self.rdbg_inside(direction.mask(), Some(cx.waker())).unwrap_or_else(|| {
            let poll = self.shared.poll_readiness(cx, direction);
            rdbg_runtime::tasks::awaits_outside(&self.rdbg, poll)
        })
    }

    async fn rdbg_readiness(&self, interest: Interest) -> ReadyEvent {
        let mut real = std::pin::pin!(self.shared.readiness(interest));
        std::future::poll_fn(|cx| {
            self.rdbg_inside(interest.mask(), Some(cx.waker())).unwrap_or_else(|| {
                let poll = std::future::Future::poll(real.as_mut(), cx);
                rdbg_runtime::tasks::awaits_outside(&self.rdbg, poll)
            })
        })
        .await
    }

    fn rdbg_ready_event(&self, interest: Interest) -> ReadyEvent {
        match self.rdbg_inside(interest.mask(), None) {
            Some(Poll::Ready(event)) => event,
            Some(Poll::Pending) => Self::rdbg_event(0),
            None => self.shared.ready_event(interest),
        }
    }
}
