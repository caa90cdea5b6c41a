// Splits the text of a list or a CSV file into rows and cells.

/** A row of a table. A comment is a row too, whose one cell is its whole line. */
export interface Row {
  /** The line on which it starts, counted from 1. */
  line: number;
  cells: string[];
  isComment: boolean;
}

/** Throws an error that says what is wrong with a line. */
export type RefuseLine = (line: number, reason: string) => never;

const QUOTE = '"';
const COMMENT = /^\s*(#|\/\/)/;

/** Yields each line of `text`, whether it ends with LF, CRLF or CR. */
export function* linesOf(text: string): Generator<string, undefined> {
  for (const [, line] of text.matchAll(/([^\r\n]*)(?:\r*\n|\r|$)/g)) yield line;
}

/** The index of the quote that closes a cell, or -1. Two quotes in a row stand for one. */
function closingQuote(text: string, from: number): number {
  let index = text.indexOf(QUOTE, from);
  while (index >= 0 && text[index + 1] === QUOTE) index = text.indexOf(QUOTE, index + 2);
  return index;
}

/** Splits a row that has quotes in it. A quoted cell may go on in the lines that `nextLine` gives. */
function splitQuoted(first: string, separator: string, nextLine: () => string): string[] {
  const cells: string[] = [];
  let line = first;
  let start = 0;
  while (start <= line.length) {
    let cell = "";
    while (line[start] === " ") start++;
    if (line[start] === QUOTE) {
      start++;
      let close = closingQuote(line, start);
      while (close < 0) {
        cell += `${line.slice(start)}\n`;
        line = nextLine();
        start = 0;
        close = closingQuote(line, start);
      }
      cell += line.slice(start, close);
      start = close + 1;
    }
    const found = line.indexOf(separator, start);
    const end = found < 0 ? line.length : found;
    cells.push(cell.replaceAll(QUOTE + QUOTE, QUOTE) + line.slice(start, end));
    start = end + 1;
  }
  return cells;
}

/** Yields the rows of `text`. Where `separator` is a space, several in a row count as one. */
export function* rowsOf(text: string, separator: string, refuse: RefuseLine): Generator<Row> {
  const lines = linesOf(text);
  let linesRead = 0;
  for (const content of lines) {
    linesRead++;
    const line = linesRead;
    if (COMMENT.test(content)) {
      yield { line, cells: [content], isComment: true };
    } else if (content.includes(QUOTE)) {
      const nextLine = (): string => {
        linesRead++;
        return lines.next().value ?? refuse(line, "a quote is opened and never closed");
      };
      yield { line, cells: splitQuoted(content, separator, nextLine), isComment: false };
    } else {
      const cells = separator === " " ? content.trim().split(/ +/) : content.split(separator);
      yield { line, cells, isComment: false };
    }
  }
}
