//! The program that rust_test.ts builds on the generated clients. Its first argument picks a check.

mod amounts;
mod calls;
mod docs;
mod hostile_calls;

/// Gives each version a module with the same text in it.
macro_rules! wallet_for {
    ($($version:ident)*) => {
        $(mod $version {
            use ::$version::$version::*;
            include!("wallet.rs");
        })*
    };
}

wallet_for!(v29 v30 v31 v32);

fn main() {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let args: Vec<&str> = args.iter().map(String::as_str).collect();
    support::now(async {
        match args[..] {
            ["amounts", runs] => amounts::check(runs.parse().unwrap()).await,
            ["arguments"] => calls::check_arguments().await,
            ["forms"] => calls::check_forms().await,
            ["errors"] => calls::check_errors().await,
            ["hostile"] => hostile_calls::check().await,
            ["docs", address, login] => docs::run(support::Node::new(address, login)).await,
            ["wallet", version, address, login] => {
                let node = support::Node::new(address, login);
                match version {
                    "v29" => v29::run(&node).await,
                    "v30" => v30::run(&node).await,
                    "v31" => v31::run(&node).await,
                    _ => v32::run(&node).await,
                }
            }
            _ => panic!("there is no such check"),
        }
    });
}
