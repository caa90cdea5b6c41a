// The file of `btc watch address --file`: a list of addresses, or a table with a column of them.
//
// An address that is passed over means deposits that nobody sees. So whatever could be one is
// either watched or refused with its line.

import { isAddress } from "../../bitcoin/address.ts";
import { ConfigError } from "../../common/errors.ts";
import { readTextFile } from "../../common/text_file.ts";
import { hideKeys } from "../hide_keys.ts";
import { findAddress, resemblesAddress, whyNoAddress } from "./address_text.ts";
import { linesOf, type RefuseLine, type Row, rowsOf } from "./table.ts";

const LIMITS = { maxSize: 256 * 2 ** 20 };

/** So many rows may stand above the first address. */
const MAX_HEADING_ROWS = 20;

/** Spaces, quotes of any kind, and what editors leave unseen, such as the mark of a joined file. */
// deno-lint-ignore no-control-regex -- DOS ends a file with Ctrl-Z.
const PADDING = /[\s"'`‘’“”„\u200b-\u200f\u2060\x1a]/;
const TRAILING_COMMENT = /\s(#|\/\/)/;
const COMMENT_CELL = /^(#|\/\/)( |$)/;
const SEPARATORS = [",", ";", "\t", "|"];
/** A heading that says that it stands over addresses, in English and some other languages. */
const ADDRESS_HEADING = /add?r(ess?|\b)/i;
const COLUMN_NUMBER = /^[1-9]\d{0,3}$/;

/** The addresses of a file in its order, and the line of each. Repeats are kept. */
export interface AddressList {
  addresses: string[];
  lines: number[];
}

function trim(cell: string): string {
  let start = 0;
  let end = cell.length;
  while (start < end && PADDING.test(cell[start])) start++;
  while (end > start && PADDING.test(cell[end - 1])) end--;
  return cell.slice(start, end);
}

/** The character that separates cells, going by what stands next to the first address. */
function separatorOf(text: string): string {
  for (const line of linesOf(text)) {
    const found = /^\s*(#|\/\/)/.test(line) ? undefined : findAddress(line);
    if (found === undefined) continue;
    const before = line.slice(0, found.index);
    // A tab before a comment counts, since that comment may also be a cell.
    const [after] = line.slice(found.index + found.address.length).split(/ (#|\/\/)/);
    const isNoPadding = (character: string): boolean =>
      character === "\t" || !PADDING.test(character);
    const neighbours = [[...after].find(isNoPadding), [...before].findLast(isNoPadding)];
    const separator = SEPARATORS.find((each) => neighbours.includes(each));
    return separator ?? (trim(before) === "" && trim(after) === "" ? "," : " ");
  }
  return ",";
}

/** The cells of a row without their padding, and without a comment that follows an address. */
function cellsOf({ cells }: Row): string[] {
  const trimmed: string[] = [];
  for (const cell of cells) {
    if (COMMENT_CELL.test(cell) && isAddress(trimmed.at(-1) ?? "")) break;
    const commentStart = cell.search(TRAILING_COMMENT);
    const beforeComment = commentStart < 0 ? "" : trim(cell.slice(0, commentStart));
    if (beforeComment !== "" && isAddress(beforeComment)) return [...trimmed, beforeComment];
    trimmed.push(trim(cell));
  }
  return trimmed;
}

/** The column that holds the addresses. */
interface Column {
  index: number;
  /** Whether the user or a heading named it, so that addresses in other columns do not count. */
  isNamed: boolean;
}

/** Reads the rows of one file in turn. */
class AddressCollector {
  readonly list: AddressList = { addresses: [], lines: [] };
  /** The rows above the first address. The last is the header, and any others are titles. */
  readonly #headings: Row[] = [];
  readonly #wanted: string | undefined;
  readonly #separator: string;
  readonly #refuse: RefuseLine;
  #column: Column | undefined;

  constructor(wanted: string | undefined, separator: string, refuse: RefuseLine) {
    this.#wanted = wanted;
    this.#separator = separator;
    this.#refuse = refuse;
  }

  add(row: Row): void {
    if (row.isComment) return this.#checkComment(row);
    const { line } = row;
    const cells = cellsOf(row);
    if (cells.every((cell) => cell === "")) return;
    if (cells.some((cell) => cell.includes("\n") && findAddress(cell))) {
      this.#refuse(line, "a quote runs over the end of the line, and takes in an address");
    }
    if (this.#column === undefined) {
      if (!cells.some(isAddress)) return this.#addHeading({ ...row, cells });
      this.#column = this.#chooseColumn(line, cells);
      this.#checkHeadings(this.#column, cells.length);
    }
    this.#addAddress(line, cells, this.#column);
  }

  /** A row whose first cell is something like "#1001" must not vanish as a comment. */
  #checkComment({ line, cells: [text] }: Row): void {
    if (!/^#[^\s#]/.test(text) || this.#separator === " " && this.#column?.index === 0) return;
    if (text.split(this.#separator).slice(1).map(trim).some(isAddress)) {
      const remedy = 'put a space after the "#" of a comment, or quotes around a cell';
      this.#refuse(line, `it may be a comment or a row: ${remedy}`);
    }
  }

  #addHeading(row: Row): void {
    const cells = this.#separator === " " ? [row.cells.join(" ")] : row.cells;
    const suspect = cells.find((cell) => !this.#isWanted(cell) && resemblesAddress(cell));
    if (suspect !== undefined) {
      this.#refuse(
        row.line,
        `${whyNoAddress(suspect)}. If the line is a heading, start it with "#"`,
      );
    }
    this.#headings.push(row);
    if (this.#headings.length > MAX_HEADING_ROWS) {
      this.#refuse(row.line, "no address has come up to here");
    }
  }

  #isWanted(heading: string): boolean {
    return heading.toLowerCase() === this.#wanted?.toLowerCase();
  }

  /** Picks the column by `--column`, or else by the first row that has an address. */
  #chooseColumn(line: number, cells: string[]): Column {
    const wanted = this.#wanted;
    if (wanted !== undefined && COLUMN_NUMBER.test(wanted)) {
      return { index: Number(wanted) - 1, isNamed: true };
    }
    if (wanted !== undefined) {
      const isWanted = (cell: string): boolean => this.#isWanted(cell);
      const header = this.#headings.findLast((row) => row.cells.some(isWanted))?.cells ?? [];
      if (header.filter(isWanted).length !== 1) {
        this.#refuse(line, "no single column above it has the heading that --column gives");
      }
      return { index: header.findIndex(isWanted), isNamed: true };
    }
    return { index: cells.findIndex(isAddress), isNamed: false };
  }

  /** Refuses a row above the first address that is more likely a row without one than a heading. */
  #checkHeadings({ index }: Column, width: number): void {
    const namesAddresses = ({ cells }: Row): boolean =>
      cells.some((cell) => ADDRESS_HEADING.test(cell) || this.#isWanted(cell));
    const isTitle = ({ cells }: Row): boolean =>
      width > 1 && cells.filter((cell) => cell !== "").length === 1;
    const rows = this.#headings.filter((row) => !isTitle(row));
    const header = rows.findLast(namesAddresses) ?? rows.at(0);
    const stray = header && this.#headings.at(this.#headings.indexOf(header) + 1);
    if (stray) this.#refuseCell(stray.line, stray.cells, index);
  }

  #addAddress(line: number, cells: string[], { index, isNamed }: Column): void {
    if (!isAddress(cells[index] ?? "")) {
      // Files that were joined repeat their header.
      if (this.#headings.some((row) => row.cells.join() === cells.join())) return;
      this.#refuseCell(line, cells, index);
    }
    const other = isNamed ? -1 : cells.findIndex((cell, at) => at !== index && findAddress(cell));
    if (other >= 0) {
      this.#refuse(
        line,
        `columns ${index + 1} and ${other + 1} both hold an address: ` +
          "pick one with --column, or give each address a line",
      );
    }
    this.list.addresses.push(cells[index]);
    this.list.lines.push(line);
  }

  #refuseCell(line: number, cells: string[], index: number): never {
    const cell = cells[index] ?? "";
    if (cell === "") this.#refuse(line, `column ${index + 1} has no address`);
    const reason = whyNoAddress(cell);
    this.#refuse(line, cells.length > 1 ? `in column ${index + 1}, ${reason}` : reason);
  }
}

/** Gives the addresses in the text of a file. `column` is a heading, or a number from 1. */
export function parseAddressList(
  text: string,
  column: string | undefined,
  refuse: RefuseLine,
): AddressList {
  const separator = separatorOf(text);
  const collector = new AddressCollector(column, separator, refuse);
  for (const row of rowsOf(text, separator, refuse)) collector.add(row);
  return collector.list;
}

/** The error for a file. Its path may be a descriptor that was given to the wrong flag. */
export function addressFileError(path: string, reason: string, cause?: unknown): ConfigError {
  return new ConfigError(hideKeys(`Cannot use the address file ${path}: ${reason}`), { cause });
}

/** Reads a file, and refuses it unless it has an address and all of its addresses are valid. */
export function readAddressFile(path: string, column: string | undefined): AddressList {
  function refuse(reason: string, cause?: unknown): never {
    throw addressFileError(path, reason, cause);
  }
  const text = readTextFile(path, LIMITS, refuse) ?? refuse("it does not exist");
  if (text.includes("\0")) refuse("it is not text. Save a spreadsheet as CSV");
  const list = parseAddressList(text, column, (line, reason) => refuse(`line ${line}: ${reason}`));
  if (list.addresses.length === 0) refuse("it has no address");
  return list;
}
