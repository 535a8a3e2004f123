"""Lines above and between the rows of a report, and which rows they hold for."""

import pytest
from sample_files import records

HEADER = "Serial,Time (h),Status\n"


def results(sheets):
    return [record for sheet in sheets for record in records(sheet, "component", "hours")]


def test_a_component_line_beats_a_column_of_equipment(read):
    rows = "1,Rig 1,100,F\nComponent: Pump\n2,Rig 1,50,F\n"
    sheets = read(f"Component: Gyro\nSerial,Equipment,Time (h),Status\n{rows}")
    assert results(sheets) == [("Gyro", 100), ("Pump", 50)]
    assert sheets[0].attributes["equipment"].tolist() == ["Rig 1"]
    assert "attribute only" in sheets[0].notes[0]


def test_a_column_that_contradicts_the_line_above_is_named(read):
    [sheet] = read("Component: Gyro\nPart name,Time (h),Status\nRotor,100,F\n")
    assert "as Gyro, but column 'Part name' was used: Rotor" in sheet.notes[0]


@pytest.mark.parametrize(
    "between",
    [
        "\nComponent: H2\nTemperature: 125 C\n",
        "Temperature: 125 C\nComponent: H2\n",
        "Component:,H2,\nTemperature:,125 C,\nOperator: Kim\n",
    ],
)
def test_a_group_has_its_own_labels(read, between):
    sheets = read(f"Component: H1\nTemperature: 25 C\n{HEADER}001,1200,F\n{between}002,10,F\n")
    assert results(sheets) == [("H1", 1200), ("H2", 10)]
    assert [sheet.attributes["temperature"].item() for sheet in sheets] == ["25 C", "125 C"]


@pytest.mark.parametrize("length", [1, 700])
@pytest.mark.parametrize("line", ["\nItem: Pump", "\nPUMP-C", "Pump,,"])
def test_rows_under_an_unknown_heading_are_rejected(read, line, length):
    gyros = "".join(f"{number},1,F\n" for number in range(length))
    sheets = read(f"Component: Gyro\n{HEADER}{gyros}{line}\nP1,2,F\nComponent: Fan\nF1,3,F\n")
    assert results(sheets) == [("Gyro", 1)] * length + [("Fan", 3)]
    [reason] = [reason for sheet in sheets for reason in sheet.rejects["reason"]]
    assert "may not belong to Gyro" in reason


def test_anomalies_under_an_unknown_heading_are_rejected(read):
    sheets = read("Spacecraft: A\nid,date,description\n1,2016-03-01,a\n\nSAT-C\n2,2016-03-03,c\n")
    assert [(len(sheet.rows), len(sheet.rejects)) for sheet in sheets] == [(1, 0), (0, 1)]


@pytest.mark.parametrize(
    "between",
    [
        f"\nPage 1 of 2\n\n{HEADER}",
        f"Table 1 (continued)\n{HEADER}",
        f"Page 1 of 2\n\fLife test,,Page 2 of 2\nReport: 7\n{HEADER}",
        "\nPage 1 of 2\n",
        "Note: chamber restarted\n",
        "\nTemperature: 85 C\n",
        "V2,,\n",
    ],
)
def test_a_table_goes_on_past_lines_that_name_nothing_new(read, between):
    text = f"Life test\nReport: 7\nComponent: Valve\n{HEADER}V1,10,F\n{between}V3,20,S\n"
    assert results(read(text)) == [("Valve", 10), ("Valve", 20)]


def test_a_narrative_is_no_label(read):
    [sheet] = read("Spacecraft: A\ndescription,date,id\nTemperature: high,2016-03-01,\n")
    assert records(sheet, "description") == [("Temperature: high",)]


def test_runs_under_one_component(read):
    table = "| Serial | Hours | Status |\n|---|---|---|\n| {} | {} | F |\n"
    text = "Component: Valve\n" + "".join(
        f"\n## Run {run}\n\n{table.format(run, 10 * run)}" for run in (1, 2)
    )
    assert results(read(text)) == [("Valve", 10), ("Valve", 20)]


def test_an_earlier_component_may_return(read):
    text = f"Component: A\n{HEADER}1,1,F\nComponent: B\n2,2,F\n\nComponent: A\n{HEADER}3,3,F\n"
    assert results(read(text)) == [("A", 1), ("B", 2), ("A", 3)]
