//! The condition of a breakpoint or a watchpoint.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use crate::session::{Error, Result};

/// A comparison with a constant, such as `> 3` or `X == 1`.
#[derive(Clone, Debug)]
pub struct Condition {
    /// The variable to compare. Without one, the event's own value.
    pub(crate) subject: Option<String>,
    operator: &'static str,
    constant: String,
}

impl FromStr for Condition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Condition> {
        let operators = ["==", "!=", "<=", ">=", "<", ">", "="];
        let found =
            operators.into_iter().filter_map(|it| Some((text.find(it)?, it))).min_by_key(|it| it.0);
        let malformed = || {
            Error::new(format!("`{text}` is not a condition"))
                .hint("compare with ==, !=, <, <=, > or >=, as in `if > 3` or `if X == 1`")
        };
        let (at, operator) = found.ok_or_else(malformed)?;
        let (subject, constant) = (text[..at].trim(), text[at + operator.len()..].trim());
        if constant.is_empty() {
            return Err(malformed());
        }
        if operator.starts_with(['<', '>']) && constant.parse::<f64>().is_err() {
            return Err(Error::new(format!(
                "`{operator}` compares numbers, and `{constant}` is not one"
            )));
        }
        let subject = Some(subject.to_owned()).filter(|subject| !subject.is_empty());
        Ok(Condition { subject, operator, constant: constant.to_owned() })
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let subject = self.subject.as_deref().unwrap_or("the value");
        write!(f, "{subject} {} {}", self.operator, self.constant)
    }
}

impl Condition {
    pub(crate) fn accepts(&self, value: &str) -> bool {
        let integers = || Some(value.parse::<i128>().ok()?.cmp(&self.constant.parse().ok()?));
        let reals = || value.parse::<f64>().ok()?.partial_cmp(&self.constant.parse().ok()?);
        let texts = || (value == self.constant).then_some(Ordering::Equal);
        let order = integers().or_else(reals).or_else(texts);
        match self.operator {
            "!=" => order != Some(Ordering::Equal),
            operator => order.is_some_and(|order| match order {
                Ordering::Less => operator.starts_with('<'),
                Ordering::Equal => operator.ends_with('='),
                Ordering::Greater => operator.starts_with('>'),
            }),
        }
    }
}
