from html.parser import HTMLParser
from pathlib import Path

import dmod
import pytest
from IPython.core.formatters import DisplayFormatter

RACE = """initial(start(0)). initially(owner, nobody).
start(0) causes claims(Who, 1) if member(Who, [ann, bob]).
claims(Who, _) sets owner = Who if value(owner) == nobody."""


def test_each_question_has_its_answer():
    model = dmod.loads(RACE)
    assert model.explore(outcomes="owner").answer.owner.tolist() == ["ann", "bob"]
    assert (model.explore(count=True).answer, model.explore(states=True).answer) == (2, 3)
    assert model.explore().answer.history.tolist() == [1, 1, 1, 2, 2, 2]
    assert model.explore(always="value(owner) \\== cy") and model.explore(deadlock=True)
    assert model.explore(reach="claims(bob, _)") and not model.explore(reach="claims(_, 2)")
    refuted = model.explore(always="value(owner) \\== bob")
    assert not refuted and refuted.witness.arg1[1] == "bob" and model.verify(refuted.witness)


def test_a_search_that_is_cut_short_has_no_answer():
    model = dmod.loads("initial(t(0)). initially(n, 0). t(T) causes t(T + 1). t(_) sets n = value(n) + 1.")
    for question in [{"always": "value(n) >= 0"}, {"states": True}, {"outcomes": ["n"]}]:
        found = model.explore(max_states=50, **question)
        assert not found.is_complete and repr(found).startswith("unknown")
        with pytest.raises(dmod.Error, match="cut short"):
            bool(found)


def test_all_draws_are_followed_only_on_request():
    model = dmod.loads("initial(a(0)). initially(x, 0). a(_) sets x = sample(bernoulli(0.5), coin).")
    assert "only those of this seed" in repr(model.explore(outcomes="x"))
    assert model.explore(outcomes="x", draws="all").answer.x.tolist() == [0, 1]


def test_verify_finds_the_row_at_fault(desk):
    log = desk.run(until=60).events()
    assert desk.verify(log, until=60) and desk.verify(log[:9], prefix=True)
    log.loc[6, "time"] += 0.5
    audit = desk.verify(log, until=60)
    assert (bool(audit), audit.line, audit.events) == (False, 7, 6)


def test_a_report_is_saved(desk):
    report = desk.report(desk.experiment(until=50, sweep={"staff": [1, 2]}), until=50)
    report.save("desk.html")
    assert Path("desk.html").read_text() == report.html and "<title>desk.dmod" in report.html
    with pytest.raises(FileNotFoundError, match="missing/desk.html"):
        report.save("missing/desk.html")


class Tags(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.names = set()
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.names.add(tag)


def test_in_a_notebook_users_text_stays_text():
    mark = "'\"><blink>'"
    model = dmod.loads(
        f"""initial({mark}(0)). initially({mark}, {mark}).
        {mark}(0) causes b({mark}, 1). measure({mark}, count(b(_, _))).""",
        name="<blink>",
    )
    shown = [
        (model, "image/svg+xml", "svg"),
        (model.experiment(sweep={mark: ["<blink>", "b"]}), "text/html", "table"),
        (model.run().why("b(_, _)"), "text/html", "pre"),
        (model.explore(reach="b(_, _)"), "text/html", "table"),
        (model.verify(model.run().events()[1:]), "text/html", "pre"),
        (model.report(), "text/html", "iframe"),
    ]
    for thing, kind, tag in shown:
        text = DisplayFormatter().format(thing)[0][kind]
        assert "blink" in text and Tags(text).names & {tag, "blink"} == {tag}
