use dmod::{Frame, Program, Result};

const TANK: &str = "
    initial(opens(0)).
    initially(level, 0).
    opens(T) causes drips(T+1) unless closes(_).
    drips(T) causes drips(T+1) if value(level) < 10 unless closes(_).
    drips(_) sets level = value(level) + 1.
";

fn main() -> Result<()> {
    let mut simulation = Program::from_text(TANK)?.simulation(&Frame::new());
    simulation.step_until(4)?;
    let fork = simulation.len();

    simulation.run()?;
    let unattended = i64::try_from(simulation.value(&"level".into())?)?;

    simulation.rewind(fork)?;
    simulation.inject("closes(6.5)".parse()?)?;
    simulation.run()?;
    let closed = i64::try_from(simulation.value(&"level".into())?)?;

    println!("left alone, the level reaches {unattended}; closed at 6.5, it stays at {closed}");
    assert_eq!((unattended, closed), (10, 6));
    Ok(())
}
