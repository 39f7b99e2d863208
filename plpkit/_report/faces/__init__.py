"""Last, the faces: text, a page with pictures, a workbook and JSON."""
