//! The work of `select!`. It sorts the cases into arms and a default, and then builds a `Select`.

/// Takes whether it is biased, the arms so far, the default if there was one, and the other cases.
/// Each case costs one level of the compiler's recursion limit.
#[doc(hidden)]
#[macro_export]
macro_rules! __rdbg_cases {
    ($bias:tt $arms:tt $default:tt , $($rest:tt)*) => {
        $crate::__rdbg_cases!($bias $arms $default $($rest)*)
    };
    ($bias:tt $arms:tt []
        default $(($($time:expr $(,)?)?))? => { $($body:tt)* } $($rest:tt)*
    ) => {
        $crate::__rdbg_cases!($bias $arms [($($($time)?)?) { $($body)* }] $($rest)*)
    };
    ($bias:tt $arms:tt [] default $(($($time:expr $(,)?)?))? => $body:expr $(, $($rest:tt)*)?) => {
        $crate::__rdbg_cases!($bias $arms [($($($time)?)?) $body] $($($rest)*)?)
    };
    // Hygiene makes each `end` and `index` a variable of its own.
    ($bias:tt [$($arms:tt)*] $default:tt
        $side:ident($channel:expr $(, $message:expr)? $(,)?) -> $result:pat => { $($body:tt)* }
        $($rest:tt)*
    ) => {
        $crate::__rdbg_cases!(
            $bias [$($arms)* (end index $side $channel, [$($message)?] $result, { $($body)* })]
            $default $($rest)*
        )
    };
    ($bias:tt [$($arms:tt)*] $default:tt
        $side:ident($channel:expr $(, $message:expr)? $(,)?) -> $result:pat => $body:expr
        $(, $($rest:tt)*)?
    ) => {
        $crate::__rdbg_cases!(
            $bias [$($arms)* (end index $side $channel, [$($message)?] $result, $body)] $default
            $($($rest)*)?
        )
    };
    (
        [$is_biased:expr]
        [$((
            $end:ident $index:ident $side:ident $channel:expr, [$($message:expr)?]
            $result:pat, $body:expr
        ))*]
        [$(($($time:expr)?) $otherwise:expr)?]
    ) => {
        match ($(&$channel,)*) {
            ($($end,)*) => {
                #[allow(unused_mut)]
                let mut select = match $is_biased {
                    true => $crate::__rdbg_channel::Select::new_biased(),
                    false => $crate::__rdbg_channel::Select::new(),
                };
                $(let $index = select.$side($end);)*
                let timeout = ::core::option::Option::None $(.or(::core::option::Option::Some(
                    ::core::option::Option::None $(.or(::core::option::Option::Some($time)))?
                )))?;
                match select.__run(timeout) {
                    $(::core::option::Option::Some(chosen) if chosen.index() == $index => {
                        let outcome = chosen.$side($end $(, $message)?);
                        let $result = outcome;
                        $body
                    })*
                    $(::core::option::Option::None => $otherwise,)?
                    _ => ::core::unreachable!(),
                }
            }
        }
    };
}
