"""Rows that their author has commented out, hidden or struck through."""

from openpyxl.styles import Font
from sample_files import workbook


def test_markdown_comments_are_not_read(read):
    [sheet] = read("""
        | Component | Hours | Status |
        |---|---|---|
        | V | 1 | F | <!-- checked -->
        <!-- | V | 2 | F | -->
        | ~~V~~ | 3 | F |

        <!--
        | Component | Hours | Status |
        |---|---|---|
        | V | 4 | F |
        -->
        """)
    assert sheet.rows["hours"].tolist() == [1, 3]
    assert sheet.notes[0].startswith("Row 4, 8, 9, 10 is inside a comment")
    assert sheet.notes[1].startswith("Row 5 has struck-through")


def test_hidden_and_struck_rows_of_a_workbook_are_named(read):
    def mark(book):
        book["Tests"].row_dimensions[3].hidden = True
        book["Tests"]["B4"].font = Font(strike=True)
        book["Tests"]["B2"].font = Font(bold=True)

    rows = [["component", "hours", "status"], *(["V", hours, "F"] for hours in (1, 2, 3))]
    [sheet] = read(workbook(mark, Tests=rows))
    assert sheet.rows["hours"].tolist() == [1, 2, 3]
    assert [note.split(",")[0] for note in sheet.notes] == [
        "Row 3 is hidden",
        "Row 4 has struck-through cells",
    ]
