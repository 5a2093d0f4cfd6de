//! The conditions of a step, `when` and `until`: arithmetic, comparisons and logic over a few named numbers.
//!
//! The language has no loops, calls or text, so the cost of a condition is bounded by its length.

use std::str::FromStr;

use exmex::{BinOp, Express, FlatEx, MakeOperators, Operator};
use serde::{Deserialize, Serialize};

use crate::flaw::suggest;

const MAX_CHARS: usize = 300;
const EXAMPLE: &str = "A condition looks like \"elapsed_s > 1800 || battery_pct < 40\".";

/// A condition as it was written.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Expression(pub String);

/// What a condition can see.
#[derive(Clone, Copy, Debug, Default)]
pub struct Variables<'a> {
    /// Since the step began.
    pub elapsed_s: f64,
    /// The share of the step that is done, from 0 to 1.
    pub done: f64,
    /// The lowest charge in the team.
    pub battery_pct: f64,
    /// How many contacts the fleet has reported.
    pub contacts: f64,
    /// One vehicle's latest value of each channel. NaN where it has none, which fails every comparison but `!=`.
    pub channels: &'a [(&'a str, f64)],
}

impl<'a> Variables<'a> {
    fn named(&self) -> Vec<(&'a str, f64)> {
        let Self { elapsed_s, done, battery_pct, contacts, channels } = *self;
        [&[("elapsed_s", elapsed_s), ("done", done), ("battery_pct", battery_pct), ("contacts", contacts)], channels]
            .concat()
    }

    /// Whether a condition gives this word a meaning of its own.
    pub(crate) fn is_reserved(name: &str) -> bool {
        ["true", "false"].contains(&name) || Self::default().named().iter().any(|(known, _)| *known == name)
    }
}

impl Expression {
    /// No operator skips an operand, so one evaluation finds every mistake that any other would.
    pub fn check(&self, channels: &[(&str, f64)]) -> Result<(), String> {
        self.evaluate(&Variables { channels, ..Variables::default() }).map(drop)
    }

    /// False for a condition that fails [`Self::check`].
    pub fn holds(&self, variables: &Variables) -> bool {
        self.evaluate(variables).unwrap_or(false)
    }

    fn evaluate(&self, variables: &Variables) -> Result<bool, String> {
        let (text, named) = (&self.0, variables.named());
        if text.len() > MAX_CHARS {
            return Err(format!("a condition has at most {MAX_CHARS} characters. Shorten it."));
        }
        let unreadable = || format!("`{text}` cannot be read. {EXAMPLE}");
        // The parser would also take an operator written before its operands, as in `> done 1`.
        if !operators_are_infix(text) {
            return Err(unreadable());
        }
        let parsed = FlatEx::<Value, Operators>::parse(text).map_err(|_| unreadable())?;
        let names: Vec<&str> = named.iter().map(|(known, _)| *known).collect();
        let look_up = |name: &String| match named.iter().find(|(known, _)| known == name) {
            Some((_, value)) => Ok(Value::Number(*value)),
            None => Err(format!("there is no variable `{name}`. {}", suggest(name, &names))),
        };
        let values = parsed.var_names().iter().map(look_up).collect::<Result<Vec<_>, _>>()?;
        match parsed.eval(&values).map_err(|_| unreadable())? {
            Value::Truth(truth) => Ok(truth),
            Value::Number(_) => Err(format!("`{text}` is a number, not a condition. Compare it with something.")),
            Value::Mixed => Err(format!("`{text}` mixes numbers with conditions. {EXAMPLE}")),
        }
    }
}

/// Whether operands and binary operators take turns, with nothing else between them but signs and brackets.
fn operators_are_infix(text: &str) -> bool {
    let is_operand = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '.';
    let (mut rest, mut wants_operand) = (text.trim_start(), true);
    while !rest.is_empty() {
        let binary = ["&&", "||", "<=", ">=", "==", "!=", "<", ">", "+", "-", "*", "/"];
        let after = match wants_operand {
            true if rest.starts_with(is_operand) => Some((rest.trim_start_matches(is_operand), false)),
            true => rest.strip_prefix(['(', '-', '!']).map(|after| (after, true)),
            false if rest.starts_with(')') => Some((&rest[1..], false)),
            false => binary.iter().find_map(|operator| rest.strip_prefix(operator)).map(|after| (after, true)),
        };
        let Some((after, wants)) = after else { return false };
        (rest, wants_operand) = (after.trim_start(), wants);
    }
    !wants_operand
}

#[derive(Clone, Copy, Debug, Default)]
enum Value {
    Number(f64),
    Truth(bool),
    /// The result of using a number as a condition, or a condition as a number.
    #[default]
    Mixed,
}

impl FromStr for Value {
    type Err = std::num::ParseFloatError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(Self::Number)
    }
}

#[derive(Clone, Debug)]
struct Operators;

/// An operator on two values of one kind. One of a higher priority binds tighter.
macro_rules! binary {
    ($priority:literal, $operands:ident $operator:tt $result:ident) => {
        BinOp {
            apply: |left, right| match (left, right) {
                (Value::$operands(left), Value::$operands(right)) => Value::$result(left $operator right),
                _ => Value::Mixed,
            },
            prio: $priority,
            is_commutative: false,
        }
    };
}

impl MakeOperators<Value> for Operators {
    fn make<'a>() -> Vec<Operator<'a, Value>> {
        let negate = |value| if let Value::Number(number) = value { Value::Number(-number) } else { Value::Mixed };
        let not = |value| if let Value::Truth(truth) = value { Value::Truth(!truth) } else { Value::Mixed };
        vec![
            Operator::make_bin("||", binary!(0, Truth | Truth)),
            Operator::make_bin("&&", binary!(1, Truth & Truth)),
            Operator::make_bin("<", binary!(2, Number < Truth)),
            Operator::make_bin("<=", binary!(2, Number <= Truth)),
            Operator::make_bin(">", binary!(2, Number > Truth)),
            Operator::make_bin(">=", binary!(2, Number >= Truth)),
            Operator::make_bin("==", binary!(2, Number == Truth)),
            Operator::make_bin("!=", binary!(2, Number != Truth)),
            Operator::make_bin("+", binary!(3, Number + Number)),
            Operator::make_bin_unary("-", binary!(3, Number - Number), negate),
            Operator::make_bin("*", binary!(4, Number * Number)),
            Operator::make_bin("/", binary!(4, Number / Number)),
            Operator::make_unary("!", not),
            Operator::make_constant("true", Value::Truth(true)),
            Operator::make_constant("false", Value::Truth(false)),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn evaluate(text: &str) -> Result<bool, String> {
        Expression(text.to_owned()).evaluate(&Variables {
            elapsed_s: 100.0,
            done: 0.75,
            battery_pct: 39.0,
            contacts: 0.0,
            channels: &[("turbidity_ntu", 12.5), ("true_depth_m", 3.0), ("oxygen", f64::NAN)],
        })
    }

    #[test]
    fn operators_bind_as_in_arithmetic_and_all_numbers_are_real() {
        for text in [
            "elapsed_s > 1800 || battery_pct < 40",
            "contacts == 0 && done > 1 / 2",
            "true || false && false",
            "turbidity_ntu > 12 && true_depth_m == 3 && !(oxygen < 5) && !(oxygen >= 5)",
            "elapsed_s - 60 - 30 == 10",
            "elapsed_s - 60 + 30 == 70",
            "elapsed_s / 10 * 2 >= 20",
            "!(done >= 1) && -done < 0 && contacts != 1",
        ] {
            assert_eq!(evaluate(text), Ok(true), "{text}");
        }
        assert_eq!(evaluate("contacts > 0"), Ok(false));
    }

    #[test]
    fn a_mistake_is_named_even_where_it_could_not_change_the_result() {
        for (text, advice) in [
            ("true || batery_pct < 40", "Did you mean `battery_pct`?"),
            ("battery_pct", "not a condition"),
            ("false && 0 < done < 1", "mixes numbers"),
            ("done = 1", "cannot be read"),
            ("> done 1", "cannot be read"),
            ("(done > 1", "cannot be read"),
            ("", "cannot be read"),
        ] {
            assert!(evaluate(text).unwrap_err().contains(advice), "{text}");
        }
    }

    proptest::proptest! {
        #[test]
        fn no_text_panics(text in "(done|true|1|0\\.5|1e3|\\.|[-+*/()<>!= é]|&&|\\|\\||<=){0,40}") {
            let _ = evaluate(&text);
        }
    }
}
