use dmod::{Frame, Program};

fn main() -> dmod::Result<()> {
    let program = Program::from_file("programs/bank.dmod")?;
    let mut simulation = program.simulation(&Frame::new().seed(7).until(60)?);

    for event in simulation.events() {
        println!("{}", event?);
    }
    let served = i64::try_from(simulation.value(&"served".into())?)?;
    println!("{served} served");

    for answer in simulation.query("occurred(gives_up(Who, When))")? {
        println!("{}", answer?);
    }
    Ok(())
}
