use std::collections::HashMap;

use dmod::{Frame, Loader, Result, Term};

const COURIER: &str = "
    initial(reaches(depot, 0)).
    until(100).
    reaches(Here, T) causes reaches(There, T + Minutes) if
        findall(To:M, road(Here, To, M), Roads) & sample(empirical(Roads), turn(T), There:Minutes).
";

fn main() -> Result<()> {
    let roads = HashMap::from([
        ("depot", [("mill", 7), ("port", 12)]),
        ("mill", [("depot", 7), ("port", 4)]),
        ("port", [("depot", 12), ("mill", 4)]),
    ]);
    let road = move |args: &[Term]| {
        let leaving = roads.get(args[0].name().unwrap_or("")).ok_or("no such place")?;
        Ok(leaving.iter().map(|&(to, minutes)| vec![args[0].clone(), to.into(), minutes.into()]).collect())
    };
    let program = Loader::new().predicate("road", 3, road).text(COURIER)?;

    let start = |seed| {
        let mut simulation = program.simulation(&Frame::new().seed(seed));
        std::thread::spawn(move || simulation.run().map(|_| simulation.len() - 1))
    };
    for (seed, thread) in (0..4).map(start).collect::<Vec<_>>().into_iter().enumerate() {
        let trips = thread.join().expect("a simulation does not panic")?;
        println!("seed {seed}: {trips} trips");
        assert!((8..=25).contains(&trips));
    }
    Ok(())
}
