// The table on screen as text. Python has written each of its pieces in each format; this only puts them in order.
function asText(sheet, format) {
  if (format === "tex" && sheet.source) return sheet.source;
  const form = data.formats[format];
  const code = (text) => (Object.hasOwn(form.codes, text) ? form.codes[text] : text);
  const fill = (frame, pieces) => frame.replace(/ZZ([A-Z]+)ZZ/g, (_, name) => pieces[name]);
  const cell = ([text, signs, spread], place) => fill(form.places[place], { TEXT: code(text) }) + (spread ? form.spread + spread : "") + (form.signs[signs] ?? "");
  const line = (cells, remarks) => fill(form.row, { CELLS: cells.join(form.between), REMARKS: remarks.join("; ") });
  const nameOf = (row) => ({ tex: row.latex, md: code(row.text), csv: code(row.name) })[format];
  const lines = sheet.rows.map((row) => {
    const signs = row.cells.flatMap(([, own], place) => (own ? [`${code(sheet.columns[place].text)}: ${own}`] : []));
    const own = sheet.remarks.filter(([, rows]) => rows.includes(row)).map(([remark]) => remark);
    const notes = [...own, ...sheet.notes.filter((note) => concerns(note, row)), ...sheet.advice].map(code);
    const remarks = [...(row.text === row.name ? [] : [code(row.text)]), ...signs, ...notes];
    return line([nameOf(row), ...row.cells.map((each, place) => cell(each, row.places[place]))], remarks);
  });
  const headings = sheet.columns.map(({ text, title }) => (format === "tex" && title) || text);
  const notes = [...notesOf(sheet, code, (row) => nameOf(row).split("~\\cite")[0]), ...(format === "tex" ? [] : sheet.advice.map(code))];
  const count = Math.ceil(lines.length / (form.most_rows ?? Infinity)) || 1;
  const size = Math.ceil(lines.length / count);
  const parts = Array.from({ length: count }, (_, part) =>
    fill(form.frames[Number(sheet.columns.length > 4)], {
      CAPTION: code(sheet.caption),
      LABEL: sheet.label + (part ? `-${part + 1}` : ""),
      FORMATS: sheet.columns.map(({ numeric }) => form.aligned[Number(numeric)]).join(""),
      HEAD: line([sheet.corner || "row", ...headings].map(code), ["notes"]),
      BODY: lines.slice(part * size, (part + 1) * size).join("\n"),
      NOTES: part === count - 1 ? notes.join(form.between_notes) : "",
    }),
  );
  return form.preamble + parts.join("\n");
}
