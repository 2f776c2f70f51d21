import pytest

from glintpipe.errors import InputError
from support.reading import mags, read, tai_us


def message(*keys):
    return "\n".join([
        "CCSDS_TDM_VERS = 2.0", "META_START", "TIME_SYSTEM = TAI", "ANGLE_TYPE = AZEL", *keys, "META_STOP",
        "DATA_START", "COMMENT by = kind", "MAG = 2024-122T21:00:00.50 8.0", "MAG = 2024-122T21:00:10 8.5",
        "ANGLE_1 = 2024-122T21:00:10.0 110", "ANGLE_1 = 2024-122T21:00:00.5 100", "ANGLE_1 = 2024-122T21:00:20 120",
        "ANGLE_2 = 2024-122T21:00:00.5 30", "ANGLE_2 = 2024-122T21:00:10 35", "DATA_STOP\n",
    ])  # fmt: skip


def test_records_belong_together_by_their_time(tmp_path):
    found = read(tmp_path, message())
    assert mags(found) == pytest.approx([8, 8.5]) and found.samples.azel_deg.tolist() == [[100, 30], [110, 35]]
    assert found.samples.tai_us[0] == tai_us("2024-05-01T21:00:00.5", scale="tai")


def test_the_integration_and_corrections_not_yet_applied_are_heeded(tmp_path):
    keys = "INTEGRATION_INTERVAL = 2", "INTEGRATION_REF = END", "CORRECTION_MAG = 0.25", "CORRECTIONS_APPLIED = NO"
    found = read(tmp_path, message(*keys))
    assert mags(found)[0] == pytest.approx(8.25)
    assert found.samples.tai_us[0] == tai_us("2024-05-01T20:59:59.5", scale="tai")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (message("PARTICIPANT_2 = A") + message("PARTICIPANT_2 = B"), "select_object"),
        (message() + message("TIME_SYSTEM = UTC"), "differ in TIME_SYSTEM"),
        (message("TIMETAG_REF = TRANSMIT"), "at the telescope"),
        (message()[:-12], "cut short"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        read(tmp_path, text)
