//! The kernels, under criterion.

use criterion::Criterion;
use levelcut_bench::kernels;

fn main() -> levelcut_bench::Result<()> {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    for (name, kernel) in kernels::all(1)? {
        let once = |_| kernel().expect("a kernel runs on valid data");
        criterion.bench_function(name, |bencher| {
            bencher.iter_custom(|times| (0..times).map(once).sum());
        });
    }
    criterion.final_summary();
    Ok(())
}
