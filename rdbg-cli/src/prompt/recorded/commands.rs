//! The table of commands.

use super::{
    Recorded, annotations, dependencies, explain, frames, locals, look, moves, stops, timeline,
    values,
};
use crate::prompt::Command;
use crate::prompt::verbs::*;

pub const COMMANDS: &[Command<Recorded>] = &[
    STEP.does(
        moves::step,
        "Do the next event of the run, or of THREAD.\n\
         After `thread T`, a plain step stays in T while T can move. Where no recorded event of THREAD\n\
         is enabled, a live session runs the program to find what it does now.",
    ),
    NEXT.does(
        moves::next,
        "Move the selected thread to its next line, over calls.\n\
         The line is one of the selected frame that has an event, or a call that has. Other threads\n\
         move as far as it has to wait for them.",
    ),
    FINISH.does(
        moves::finish,
        "Move the selected thread out of the call of its selected frame.\n\
         Where no caller is known, it moves the thread to its end.",
    ),
    BACK.does(moves::back, "Take back the event that was done last"),
    REVERSE_NEXT.does(
        moves::previous,
        "Move the selected thread back by a line, over calls.\n\
         Other threads go back as far as they depend on it.",
    ),
    REVERSE_FINISH.does(
        moves::reverse_finish,
        "Move the selected thread back to the call of its selected frame.\n\
         Where no caller is known, it moves the thread to its start.",
    ),
    CONTINUE.does(
        moves::resume,
        "Go forward to a breakpoint or to the end.\n\
         If no recorded run goes on from this state, a live session runs the program to its end.",
    ),
    REVERSE_CONTINUE.does(moves::reverse, "Go backward to a breakpoint or to the start"),
    START.does(moves::start, "Go to the empty state"),
    END.does(
        moves::end,
        "Go to the end of the recorded run, or of RUN.\n\
         `runs` lists them.",
    ),
    DO.does(
        moves::fire,
        "Do exactly EVENT, if it is enabled.\n\
         An EVENT is an id, such as e4, or a label, such as a=0.",
    ),
    REPLAY.does(moves::replay, "Do EVENT and its missing causes"),
    UNDO.does(
        moves::undo,
        "Undo exactly EVENT, or the selected thread's last.\n\
         It is refused while a consequence is done. With --out-of-order (or -o) the consequences stay,\n\
         as orphans, until `do` fills the hole.",
    ),
    ROLLBACK.does(
        moves::rollback,
        "Undo with all consequences, and nothing else.\n\
         It undoes EVENT, the last write of the variable NAME, or the last N steps of THREAD.",
    ),
    BREAK.does(
        stops::set_break,
        "Stop at a line or in a function, in either direction.\n\
         It stops before each event of the line, and before the first event of each call from that line\n\
         or of that FUNCTION, which is a name or the end of a path, as in Store::get.\n\
         A CONDITION is `> 3`, on the event's value, or `NAME == 1`. A LINE alone is in the selected\n\
         thread's file, and `break panic` stops at any panic.",
    ),
    WATCH.does(
        stops::watch,
        "Stop at the writes of a variable, in either direction.\n\
         Forward it stops after the write, and backward before it. A CONDITION is `> 3`, on the value\n\
         written, or `NAME == 1`.",
    ),
    BREAKPOINTS.does(stops::list, "List the breakpoints and watchpoints"),
    DELETE.does(stops::delete, "Delete breakpoint N, or all"),
    THREADS.does(look::threads, "Where each thread stands, and what it waits for"),
    THREAD.does(look::thread, "Select THREAD, or show the selected one"),
    BACKTRACE.does(frames::backtrace, "The calls that a thread is in"),
    FRAME.does(
        frames::frame,
        "Select frame N of the backtrace, or show the selected one.\n\
         `list`, `locals`, `print`, `next`, `finish` and `gdb` apply to that frame.",
    ),
    UP.does(frames::up, "Select the caller of the selected frame"),
    DOWN.does(frames::down, "Select the frame that the selected one called"),
    LIST.does(look::list, "The source around the selected thread, or around a line"),
    PRINT.does(
        locals::print,
        "The value of a shared object or a local.\n\
         Equal names are numbered, as in slot#2. THREAD:NAME is a local of that thread.\n\
         A live session has gdb evaluate anything else, such as order.items[0], in the selected frame.",
    ),
    LOCALS.does(
        locals::locals,
        "The locals of the selected frame.\n\
         A live session has gdb read those that were not recorded.",
    ),
    OBJECTS.does(values::objects, "The shared objects and their values"),
    HISTORY.does(values::history, "Every event that concerns a variable"),
    WHY.does(
        values::why,
        "The chain of writes behind a value or an event.\n\
         Without an argument, behind the selected thread's panic or last event.",
    ),
    RACES.does(
        values::races,
        "Pairs of events that could have gone the other way.\n\
         They are those of the run being followed. On a `static mut`, such a pair is a data race.",
    ),
    EVENTS.does(look::events, "The events of the run, around the present state"),
    TIMELINE.does(
        timeline::timeline,
        "The events of the run, in a column for each thread.\n\
         A SLICE is any of --causes-of EVENT, --around EVENT, --window N, --threads A,B, --objects A,B\n\
         and --view assignments, as for `rdbg export`. The EVENT may be `failure`.",
    ),
    ENABLED.does(look::enabled, "The events that can be done, and undone"),
    CONFIG.does(look::config, "The state: done, enabled, undoable and orphaned events"),
    RUNS.does(look::runs, "The runs in the history, and how each ended"),
    OUTPUT.does(
        annotations::output,
        "What the program has printed up to this state.\n\
         `output live` is all that the last live run printed.",
    ),
    DEPENDENCIES.does(
        dependencies::set,
        "Show or hide the events inside dependencies and std.\n\
         Hidden events count for causality as ever, but steps and listings pass over them.",
    ),
    INFO.does(look::info, "As in gdb: threads, locals, breakpoints"),
    EXPLAIN.does(
        explain::explain,
        "Find the race that decides the failure.\n\
         It shrinks the run to few preemptions, and runs the other order of each race.",
    ),
    FLIP.does(
        explain::flip,
        "Take the other side of the deciding race, or of that of EVENT.\n\
         It undoes both events, and has the loser go first.",
    ),
    WHATIF.does(
        explain::what_if,
        "Run the program without one effect, and see how it ends.\n\
         That is EVENT, or the one undone out of order: an atomic write, a send or a notify.",
    ),
    CHECK.does(moves::check, "Run the program to this state, and compare every value"),
    GDB.does(locals::gdb, "Open gdb on the real process, at this state and in the selected frame"),
    SAVE.does(look::save, "Save the recording with all its branches"),
];
