//! How each command is typed. A subject's table says what it does there, so that a command has the
//! same names and short forms everywhere.

use super::{Answer, Command, Takes};

/// The spelling of a command.
#[derive(Clone, Copy)]
pub struct Verb {
    /// Its name, and then its short forms.
    pub names: &'static [&'static str],
    /// What may follow the name. Without any, arguments are refused.
    pub arguments: &'static str,
    pub takes: Takes,
    /// The heading that `help` lists it under.
    pub group: &'static str,
    /// Whether Enter runs it again.
    pub repeats: bool,
}

impl Verb {
    const fn new(group: &'static str, names: &'static [&'static str]) -> Verb {
        Verb { names, arguments: "", takes: Takes::Nothing, group, repeats: false }
    }

    const fn repeating(self) -> Verb {
        Verb { repeats: true, ..self }
    }

    /// This verb, with these arguments.
    pub const fn taking(self, arguments: &'static str, takes: Takes) -> Verb {
        Verb { arguments, takes, ..self }
    }

    /// The command that `run` carries out.
    pub const fn does<S>(self, run: fn(&mut S, &str) -> Answer, help: &'static str) -> Command<S> {
        Command { verb: self, help, run }
    }
}

pub const STEP: Verb =
    Verb::new("Move", &["step", "s"]).taking("[THREAD] [N]", Takes::Thread).repeating();
pub const NEXT: Verb = Verb::new("Move", &["next", "n"]).taking("[N]", Takes::Nothing).repeating();
pub const FINISH: Verb = Verb::new("Move", &["finish", "fin"]).repeating();
pub const BACK: Verb =
    Verb::new("Move", &["back", "rs", "reverse-step"]).taking("[N]", Takes::Nothing).repeating();
pub const REVERSE_NEXT: Verb = Verb::new("Move", &["reverse-next", "rn"]).repeating();
pub const REVERSE_FINISH: Verb = Verb::new("Move", &["reverse-finish", "rf"]).repeating();
pub const CONTINUE: Verb = Verb::new("Move", &["continue", "c"]).repeating();
pub const REVERSE_CONTINUE: Verb = Verb::new("Move", &["reverse-continue", "rc"]).repeating();
pub const START: Verb = Verb::new("Move", &["start"]);
pub const END: Verb = Verb::new("Move", &["end"]).taking("[RUN]", Takes::Nothing);
pub const DO: Verb = Verb::new("Move", &["do"]).taking("EVENT", Takes::Event);
pub const REPLAY: Verb = Verb::new("Move", &["replay"]).taking("EVENT", Takes::Event);

pub const UNDO: Verb =
    Verb::new("Undo", &["undo", "u"]).taking("[--out-of-order] [EVENT]", Takes::Event);
pub const ROLLBACK: Verb =
    Verb::new("Undo", &["rollback", "rb"]).taking("EVENT|NAME|THREAD [N]", Takes::Anything);

pub const BREAK: Verb =
    Verb::new("Stop", &["break", "b"]).taking("FILE:LINE|FUNCTION [if CONDITION]", Takes::Place);
pub const WATCH: Verb =
    Verb::new("Stop", &["watch", "w"]).taking("NAME [if CONDITION]", Takes::Variable);
pub const BREAKPOINTS: Verb = Verb::new("Stop", &["breakpoints"]);
pub const DELETE: Verb = Verb::new("Stop", &["delete", "d"]).taking("[N]", Takes::Nothing);

pub const THREADS: Verb = Verb::new("Look", &["threads"]);
pub const THREAD: Verb = Verb::new("Look", &["thread", "t"]).taking("[THREAD]", Takes::Thread);
pub const BACKTRACE: Verb =
    Verb::new("Look", &["backtrace", "bt", "where"]).taking("[THREAD]", Takes::Thread);
pub const FRAME: Verb = Verb::new("Look", &["frame", "f"]).taking("[N]", Takes::Nothing);
pub const UP: Verb = Verb::new("Look", &["up"]).taking("[N]", Takes::Nothing).repeating();
pub const DOWN: Verb = Verb::new("Look", &["down"]).taking("[N]", Takes::Nothing).repeating();
pub const LIST: Verb = Verb::new("Look", &["list", "l"]).taking("[FILE:LINE]", Takes::File);
pub const PRINT: Verb = Verb::new("Look", &["print", "p"]).taking("NAME", Takes::Variable);
pub const LOCALS: Verb = Verb::new("Look", &["locals"]).taking("[THREAD]", Takes::Thread);
pub const OBJECTS: Verb = Verb::new("Look", &["objects"]).taking("[PAGE]", Takes::Nothing);
pub const HISTORY: Verb = Verb::new("Look", &["history"]).taking("NAME [PAGE]", Takes::Variable);
pub const WHY: Verb = Verb::new("Look", &["why"]).taking("[NAME|EVENT]", Takes::Anything);
pub const RACES: Verb = Verb::new("Look", &["races"]).taking("[NAME] [PAGE]", Takes::Variable);
pub const EVENTS: Verb = Verb::new("Look", &["events"]).taking("[THREAD] [PAGE]", Takes::Thread);
pub const TIMELINE: Verb =
    Verb::new("Look", &["timeline"]).taking("[SLICE] [PAGE]", Takes::Nothing);
pub const ENABLED: Verb = Verb::new("Look", &["enabled"]);
pub const CONFIG: Verb = Verb::new("Look", &["config"]);
pub const RUNS: Verb = Verb::new("Look", &["runs"]).taking("[PAGE]", Takes::Nothing);
pub const OUTPUT: Verb = Verb::new("Look", &["output"]).taking("[live]", Takes::Nothing);
pub const DEPENDENCIES: Verb =
    Verb::new("Look", &["dependencies", "deps"]).taking("[show|hide]", Takes::Nothing);
pub const INFO: Verb = Verb::new("Look", &["info", "i"]).taking("TOPIC", Takes::Nothing);

pub const EXPLAIN: Verb = Verb::new("Go live", &["explain"]);
pub const FLIP: Verb = Verb::new("Go live", &["flip"]).taking("[EVENT]", Takes::Event);
pub const WHATIF: Verb = Verb::new("Go live", &["whatif"]).taking("[EVENT]", Takes::Event);
pub const CHECK: Verb = Verb::new("Go live", &["check"]);
pub const GDB: Verb = Verb::new("Go live", &["gdb"]);
pub const SAVE: Verb = Verb::new("Go live", &["save"]).taking("[FILE]", Takes::Nothing);
