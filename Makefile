.PHONY: run test bench

run:
	@scripts/install-packages run
	cargo run --release --locked

test:
	@scripts/install-packages test
	cargo fmt --all --check
	cargo check --workspace --locked
	cargo clippy --workspace --all-targets --locked -- -D warnings
	cargo test --workspace --locked -- $(if $(SPRIGHTLY_SHARED),--include-ignored)

bench:
	@scripts/install-packages run
	cargo run --release --locked -- bench
	cargo bench --locked -p sprightly-regulator
