"""`midp settings show`, `check` and `apply`."""

from pathlib import Path
from unittest.mock import ANY

import pytest

from feeds import ROLES, A, B, index, send
from watched_stack import overtaken, sent_by

NEW = (
    f'format = 1\ncontract = true\n{ROLES}[kinds.Type]\nRegular = "counted"\nSleeve = "excluded"\n'
)
APPLY = ("settings", "apply", "new.toml", "--reason", "Sleeves do not qualify")


@pytest.fixture
def parameters():
    return {"start": "07:00"}


@pytest.fixture
def midp(midp):
    Path("new.toml").write_text(NEW)
    send(midp, "07:25", "Type", f"{A},Regular", f"{B},Sleeve", name="first.csv")
    return midp


def test_apply_shows_the_change_and_the_latest_drops_and_records_why(midp):
    assert "has no settings" in midp.run("settings", "show").err
    with sent_by(midp, "AWS:OPERATOR"):
        printed = midp.run(*APPLY, typing="y\n")
    assert printed.says('+Sleeve = "excluded"')
    assert printed.says(
        "first.csv now: 2 of 2 trades counted, 100.000 MWh at £84.00 "
        "after: 1 of 2 trades counted, 50.000 MWh at £80.00"
    )
    assert index(midp) == ("84.00", "100.000")  # a stored drop keeps its reading
    shown = midp.run("settings", "show")
    assert shown.out == NEW
    assert "by AWS:OPERATOR (reason: Sleeves do not qualify)" in shown.err
    assert "already has these settings" in midp.run(*APPLY, "--yes").err


def test_the_preview_names_the_alerts_and_refusals_that_would_follow(midp):
    Path("new.toml").write_text(NEW.replace('Sleeve = "excluded"', ""))
    assert midp.run(*APPLY, "--dry-run").says('alert: first.csv has a new word, "Sleeve"')
    midp.drop(content=b"when,from,to,px,mw\n", name="second.csv")
    assert midp.run(*APPLY, "--dry-run").says("second.csv now: refused: ")


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ((*APPLY, "--dry-run"), {}),
        (APPLY, {"typing": "n\n", "status": 1}),
        (APPLY, {"status": 2}),
        (("settings", "check", "new.toml", "--stack", "midp"), {}),
    ],
)
def test_nothing_changes_unless_it_is_confirmed(midp, arguments, options):
    midp.run(*arguments, **options)
    assert midp.stack.ledger.read("settings/APXMIDP.toml") is None


@pytest.mark.parametrize("command", [(*APPLY, "--yes"), ("settings", "check", "new.toml")])
def test_invalid_settings_are_refused_with_their_cause(midp, command):
    Path("new.toml").write_text(NEW.replace("excluded", "dropped"))
    assert "'Sleeve' should be 'counted'" in midp.run(*command, status=2).err


def test_check_sums_a_file_up(midp):
    assert midp.run("settings", "check", "new.toml").says(
        "names 6 columns and 2 words. It is a con"
    )


def test_settings_that_someone_changed_meanwhile_are_not_overwritten(midp):
    with overtaken("s3", "PutObject", lambda: midp.configure("# theirs"), "settings/"):
        assert "someone changed" in midp.run(*APPLY, "--yes", status=2).err
    assert midp.run("settings", "show").says("# theirs")


def test_invalid_settings_in_the_stack_can_be_replaced(midp):
    midp.configure("nonsense")
    assert midp.run(*APPLY, "--yes").says("now: not read, as the settings are invalid")
    assert midp.run("settings", "show").out == NEW


def test_the_doctor_suggests_a_contract_and_does_not_fail_for_the_lack(midp):
    def verdict():
        found = midp.run("doctor", "--format", "json", status=ANY).json()
        (own,) = [each for each in found if each["check"] == "settings"]
        return own["result"], "midp settings init" in str(own["remedy"])

    assert verdict() == ("ok", True)
    midp.run(*APPLY, "--yes")
    assert verdict() == ("ok", False)
