// The table on screen as LaTeX, Markdown and CSV. Names stay text in each, by the rules of text.py.
const ROWS_IN_A_FLOAT = 40;
const COLUMNS_IN_A_FLOAT = 10;

const inParts = (items, most) => {
  const size = Math.ceil(items.length / Math.ceil(items.length / most));
  return items.length ? Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size)) : [[]];
};
const startsGroup = (rows, index) => rows[index].group && rows[index].group !== rows[index - 1]?.group;

function asLatex(sheet) {
  if (sheet.source) return sheet.source;
  const code = (text) => [...text.replace(/-(?=-)/g, "-\0")].map((each) => (each === "\0" ? "{}" : data.characters[each] ?? each)).join("");
  const cell = (row, place) => {
    const [text, signs, spread] = row.cells[place];
    const plain = code(text).replace(/^-(?=\d)/, () => "$-$");
    const raised = signs && `$^{${[...signs].map((sign) => (sign === "*" ? sign : code(sign).replaceAll("$", ""))).join("")}}$`;
    return [plain, `\\textbf{${plain}}`, `\\underline{${plain}}`][row.places[place]] + (spread ? `\\,$\\pm$\\,${spread}` : "") + raised;
  };
  const isLong = (texts) => texts.some((text) => text.length > 40);
  const floats = inParts([...sheet.columns.keys()], COLUMNS_IN_A_FLOAT).flatMap((places) =>
    inParts(sheet.rows, ROWS_IN_A_FLOAT).map((rows) => ({ places, rows })),
  );
  const pieces = floats.map(({ places, rows }, number) => {
    const kind = places.length > 4 ? "table*" : "table";
    const wrapped = "p{0.3\\textwidth}";
    const formats = places.map((place) => (sheet.columns[place].numeric ? "r" : isLong(rows.map((row) => row.cells[place][0])) ? wrapped : "l"));
    const wraps = isLong(rows.map((row) => row.text));
    const name = (row) => (wraps ? `\\rightskip=0pt plus 1fil ${row.latex.replaceAll("\\_", "\\_\\allowbreak{}")}` : row.latex);
    const body = rows.flatMap((row, index) => [
      ...(startsGroup(rows, index) ? [`\\multicolumn{${places.length + 1}}{@{}l}{\\textit{${code(row.group)}}} \\\\`] : []),
      `${[name(row), ...places.map((place) => cell(row, place))].join(" & ")} \\\\`,
    ]);
    return [
      `\\begin{${kind}}[tp]`,
      "\\centering",
      `\\caption{${code(sheet.caption)}}\\label{tab:${sheet.label}${number ? `-${number + 1}` : ""}}`,
      "\\smallskip\\footnotesize\\setlength{\\tabcolsep}{3pt}",
      "\\resizebox{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}{!}{%",
      `\\begin{tabular}{@{}${wraps ? wrapped : "l"}${formats.join("")}@{}}`,
      "\\toprule",
      `${[sheet.corner, ...places.map((place) => sheet.columns[place].text)].map(code).join(" & ")} \\\\`,
      "\\midrule",
      ...body,
      "\\bottomrule",
      "\\end{tabular}}\\par\\smallskip",
      `\\noindent\\parbox{\\linewidth}{\\scriptsize\\raggedright ${code(sheet.notes.join(" "))}}`,
      `\\end{${kind}}`,
    ].join("\n");
  });
  return `% Needs \\usepackage{booktabs,graphicx}\n${pieces.join("\n\n")}\n`;
}

function asMarkdown(sheet) {
  const entities = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };
  const code = (text) => text.replace(/\s+/g, " ").replace(/[&<>]/g, (each) => entities[each]).replace(/[\\`*_[\]|~$#]/g, "\\$&");
  const cell = ([text, signs, spread], place) =>
    [code(text), `**${code(text)}**`, `<ins>${code(text)}</ins>`][place] + (spread ? ` ± ${spread}` : "") + code(signs);
  const lines = [
    [sheet.corner, ...sheet.columns.map(({ text }) => text)].map(code),
    [":--", ...sheet.columns.map(({ numeric }) => (numeric ? "--:" : ":--"))],
    ...sheet.rows.flatMap((row, index) => [
      ...(startsGroup(sheet.rows, index) ? [[`*${code(row.group)}*`, ...sheet.columns.map(() => "")]] : []),
      [code(row.text), ...row.cells.map((each, place) => cell(each, row.places[place]))],
    ]),
  ];
  return `${[code(sheet.caption), lines.map((line) => `| ${line.join(" | ")} |`).join("\n"), ...sheet.notes.map(code)].join("\n\n")}\n`;
}

/** Numbers stay numbers; signs and notes go into a last column. */
function asCsv(sheet) {
  const code = (text) => {
    const inert = /^\s*[=+\-@]/.test(text) && !/^[+-]?[\d.]+$/.test(text) ? `'${text}` : text;
    return /[",\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
  };
  const hasSpread = sheet.columns.map((_, place) => sheet.rows.some((row) => row.cells[place][2]));
  const withSpread = (place, text, spread) => (hasSpread[place] ? [text, spread] : [text]);
  const head = [sheet.corner || "row", ...sheet.columns.flatMap(({ text }, place) => withSpread(place, text, `${text} sd`)), "notes"];
  const lines = sheet.rows.map((row, index) => {
    const signs = row.cells.flatMap(([, own], place) => (own ? [`${sheet.columns[place].text}: ${own}`] : []));
    const notes = [...(row.text === row.name ? [] : [row.text]), ...signs, ...(index ? [] : sheet.notes)];
    return [row.name, ...row.cells.flatMap(([text, , spread], place) => withSpread(place, text === "–" ? "" : text, spread)), notes.join("; ")];
  });
  return `${[head, ...lines].map((line) => line.map(code).join(",")).join("\n")}\n`;
}

const FORMATS = { tex: asLatex, md: asMarkdown, csv: asCsv };
