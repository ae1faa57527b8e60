//! The table of commands for an event structure.

use super::{Structure, look, moves, stops};
use crate::prompt::verbs::*;
use crate::prompt::{Command, Takes};

pub const COMMANDS: &[Command<Structure>] = &[
    DO.taking("EVENT...", Takes::Event).does(
        moves::fire,
        "Do exactly these events, as one step.\n\
         ~EVENT undoes one in the same step, as in `do c ~d`. An EVENT is an id or a label.",
    ),
    STEP.does(moves::step, "Do the first enabled event in the file, or the first of THREAD"),
    REPLAY.does(moves::replay, "Do EVENT and its missing causes"),
    CONTINUE.does(moves::resume, "Step to a breakpoint, or until no event is enabled"),
    BACK.does(
        moves::back,
        "Take back the event that was done last.\n\
         This moves the debugger, not the model, so it also passes irreversible events. In a state\n\
         that only undoing leads to, it takes back the last move of either kind.",
    ),
    REVERSE_CONTINUE.does(moves::reverse, "Rewind to a breakpoint or to the start"),
    START.does(moves::start, "Go to the empty state"),
    END.taking("", Takes::Nothing).does(moves::end, "Go to where stepping from the start ends"),
    UNDO.taking("[--out-of-order] [EVENT...]", Takes::Event).does(
        moves::undo,
        "Undo exactly these events, or the last, by the model's rules.\n\
         --out-of-order (or -o) sets `causal_undo` aside. Irreversible events, `undo_needs` and\n\
         `prevents_undo` always hold.",
    ),
    ROLLBACK.does(
        moves::rollback,
        "Undo with all consequences, by the model's rules.\n\
         It undoes EVENT, the last write of the variable NAME, or the last N steps of THREAD.",
    ),
    BREAK.taking("EVENT|FILE:LINE", Takes::Event).does(
        stops::set_break,
        "Stop before EVENT, or the events of a line, in either direction",
    ),
    WATCH.taking("NAME", Takes::Variable).does(
        stops::watch,
        "Stop at the writes of a variable, in either direction",
    ),
    BREAKPOINTS.does(stops::list, "List the breakpoints and watchpoints"),
    DELETE.does(stops::delete, "Delete breakpoint N, or all"),
    CONFIG.does(look::config, "The state: done, enabled, undoable and orphaned events"),
    ENABLED.does(look::enabled, "The events that can be done, and undone"),
    EVENTS.does(look::events, "The events of the model"),
    WHY.taking("EVENT|NAME [PAGE]", Takes::Anything).does(
        look::why,
        "An event and its causes, the nearest first",
    ),
    PRINT.does(look::print, "The value of a variable, from the events labelled NAME=VALUE"),
    OBJECTS.taking("", Takes::Nothing).does(look::objects, "The variables and their values"),
    HISTORY.does(look::history, "Every event that concerns a variable"),
    THREADS.does(look::threads, "What each thread can do, if the events name threads"),
];
