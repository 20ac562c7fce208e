//! Black-box tests: each starts the `fairway` binary on loopback and uses it as a Member State or an operator would.

mod support;
