//! The parser, the engine, the two algorithms, and costs that must not grow with a model's size.

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use dmod::{Algorithm, Frame, Loader, Program};
use dmod_syntax::{Reader, SourceId, Syntax};

fn workload(name: &str) -> Program {
    Program::from_file(format!("{}/workloads/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn parser(criterion: &mut Criterion) {
    let (text, syntax) = (include_str!("workloads/mm1.dmod").repeat(100), Syntax::dmod());
    criterion.benchmark_group("parser").throughput(Throughput::Bytes(text.len() as u64)).bench_function(
        "model",
        |bencher| {
            bencher.iter(|| {
                let mut reader = Reader::new(&text, SourceId::NONE);
                std::iter::from_fn(|| reader.next_clause(&syntax)).count()
            });
        },
    );
}

fn engine(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("engine");
    for (name, goal) in [
        ("nrev", "range(1, 30, _L), times(100, nrev(_L, _))"),
        ("tak", "tak(18, 12, 6, _)"),
        ("queens", "solutions(8, _)"),
        ("zebra", "findall(_O, zebra(_O), _)"),
    ] {
        let mut simulation = workload(&format!("{name}.pl")).simulation(&Frame::new());
        group.bench_function(name, |bencher| {
            bencher.iter(|| simulation.query(goal).unwrap().next().unwrap().unwrap())
        });
    }
}

fn algorithms(criterion: &mut Criterion) {
    let (program, mut group) = (workload("mm1.dmod"), criterion.benchmark_group("algorithms"));
    for events in [50, 200] {
        for algorithm in [Algorithm::Naive, Algorithm::Queued] {
            let (frame, id) = (
                Frame::new().max_events(events).algorithm(algorithm),
                BenchmarkId::new(format!("{algorithm:?}"), events),
            );
            group
                .throughput(Throughput::Elements(events as u64))
                .bench_function(id, |bencher| bencher.iter(|| program.simulation(&frame).run().unwrap()));
        }
    }
}

/// Times one unit of model time, once a model has been set up at each size.
fn per_tick(criterion: &mut Criterion, name: &str, model: &str, sizes: [usize; 3]) {
    let mut group = criterion.benchmark_group(name);
    for size in sizes {
        let program = Loader::new().set(&format!("size = {size}")).text(model).unwrap();
        let (mut simulation, mut time) = (program.simulation(&Frame::new().forget_history()), 2i64);
        simulation.step_until(time).unwrap();
        group.bench_function(BenchmarkId::from_parameter(size), |bencher| {
            bencher.iter(|| {
                time += 1;
                simulation.step_until(time).unwrap()
            });
        });
    }
}

fn long_line(criterion: &mut Criterion) {
    let model = "initial(opens(0)). initially(size, 0).
        opens(_) sets line = All if numlist(1, value(size), All).
        opens(T) causes arrives(T).
        arrives(T) sets line = value(line) * [T].
        arrives(T) causes leaves(T).
        leaves(_) sets line = Rest if value(line) = [_|Rest].
        leaves(T) causes arrives(T+1).";
    per_tick(criterion, "arrival and departure with a line of", model, [100, 10_000, 100_000]);
}

fn sleepers(criterion: &mut Criterion) {
    let model = "initial(opens(0)). initially(size, 0). initially(alarm(_), off). initially(ticks, 0).
        opens(_) causes wakes(I, _) if between(1, value(size), I) when value(alarm(I)) == on.
        opens(T) causes tick(T).
        tick(_) sets ticks = value(ticks) + 1.
        tick(T) causes tick(T+1).";
    per_tick(criterion, "unrelated event with sleepers numbering", model, [0, 100, 10_000]);
}

criterion_group!(benches, parser, engine, algorithms, long_line, sleepers);
criterion_main!(benches);
