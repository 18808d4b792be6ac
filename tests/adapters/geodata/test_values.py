"""Numbers and angles as people type them."""

import pytest

from dronetank.adapters.geodata.values import degrees, number


@pytest.mark.parametrize(
    "text",
    [
        *("-0.51", "-0,510", "0.51S", "S 0.51°", "-0°30'36\"", "0 30 36 S", "0:30:36S", "S0°30.6'"),
        *("0º30\N{PRIME}36,0\N{DOUBLE PRIME} s", "0 deg 30' 36'' S", "\N{MINUS SIGN}0.51", "'-0.51"),
        "".join(chr(ord(letter) + 0xFEE0) for letter in "-0.51"),
    ],
)
def test_an_angle_keeps_its_sign_even_at_zero_degrees(text):
    assert degrees(text, "lat") == pytest.approx(-0.51)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("34°61'", "do not fit"),
        ("34.5°30'", "do not fit"),
        ("-34.5 S", "two signs"),
        ("8°30' E", "swapped"),
        ("34d30'36s", "not an angle"),
        ("(34.5)", "not an angle"),
        ("34.449.115", "not an angle"),
        ("1e999", "not a finite"),
    ],
)
def test_an_unclear_angle_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        degrees(text, "lat")


@pytest.mark.parametrize("text", ["1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1'234.5", "1.2345E3"])
def test_a_number_that_can_mean_only_one_thing(text):
    assert number(text, set()) == 1234.5


@pytest.mark.parametrize(("text", "marks"), [("1,234", set()), ("1.234", {","}), ("1.234", {",", "."})])
def test_a_mark_that_may_be_for_thousands_is_not_guessed(text, marks):
    with pytest.raises(ValueError, match=r"could mean 1\.234 or 1234"):
        number(text, marks)
