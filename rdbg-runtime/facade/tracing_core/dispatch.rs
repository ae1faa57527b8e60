// Added to the end of `tracing_core::dispatcher`, whose `Dispatch` then calls these in the place of
// its subscriber's methods. The subscriber goes first: some values can be formatted only once.

impl Dispatch {
    fn rdbg_timeline() -> Option<&'static rdbg_runtime::ecosystem::spans::Timeline> {
        rdbg_runtime::ecosystem::spans::Timeline::of_dispatch()
    }

    fn rdbg_key(&self, span: &span::Id) -> (usize, u64) {
        (self.subscriber() as *const _ as *const () as usize, span.into_u64())
    }

    fn rdbg_event(&self, event: &Event<'_>) {
        self.subscriber().event(event);
        if let Some(timeline) = Self::rdbg_timeline() {
            timeline.log(event.metadata().level(), event.metadata().target(), &|visit| {
                event.record(&mut |it: &crate::Field, value: &dyn fmt::Debug| {
                    visit(it.name(), value)
                })
            });
        }
    }

    fn rdbg_new_span(&self, span: &span::Attributes<'_>) -> span::Id {
        let id = self.subscriber().new_span(span);
        if let Some(timeline) = Self::rdbg_timeline() {
            timeline.open(self.rdbg_key(&id), span.metadata().name(), &|visit| {
                span.record(&mut |it: &crate::Field, value: &dyn fmt::Debug| {
                    visit(it.name(), value)
                })
            });
        }
        id
    }

    fn rdbg_enter(&self, span: &span::Id) {
        self.subscriber().enter(span);
        if let Some(timeline) = Self::rdbg_timeline() {
            timeline.enter(self.rdbg_key(span));
        }
    }

    /// Here the subscriber goes last, since it may close the span.
    fn rdbg_exit(&self, span: &span::Id) {
        if let Some(timeline) = Self::rdbg_timeline() {
            timeline.leave(self.rdbg_key(span));
        }
        self.subscriber().exit(span);
    }

    fn rdbg_try_close(&self, span: span::Id) -> bool {
        let key = self.rdbg_key(&span);
        let is_closed = self.subscriber().try_close(span);
        if let Some(timeline) = Self::rdbg_timeline().filter(|_| is_closed) {
            timeline.close(key);
        }
        is_closed
    }
}
