// Builds the model of a node that has only `help`.

import { field, type Method, type Param, type Warn } from "../model.ts";
import { readHelpPage } from "./help_page.ts";

/** A row of `help dump_all_command_conversions`. */
export type ConversionRow = [method: string, position: number, name: string, isString: boolean];

/** Hidden methods with no argument. Nothing that a node says reveals them. */
const UNLISTED = [
  "generate",
  "getmempoolfeeratediagram",
  "getrawaddrman",
  "syncwithvalidationinterfacequeue",
];

/** The category of each method that the node lists or may have hidden. */
export function listMethods(index: string, rows: readonly ConversionRow[]): Map<string, string> {
  const categories = new Map(
    [...UNLISTED, ...rows.map(([name]) => name)].map((n) => [n, "hidden"]),
  );
  let category = "";
  for (const line of index.split("\n")) {
    const heading = /^== (.*) ==$/.exec(line)?.[1];
    if (heading !== undefined) category = heading.toLowerCase();
    else if (line.trim() !== "") categories.set(line.split(" ", 1)[0], category);
  }
  return categories;
}

/** Adds the aliases and hidden arguments that only the table of conversions shows. */
function addConversions({ params }: Method, rows: readonly ConversionRow[]): void {
  for (const [, position, name, isString] of rows) {
    const param: Param | undefined = params[position];
    if (param === undefined && position === params.length) {
      const hidden = field(name, { kind: isString ? "string" : "any" }, true);
      params.push({ ...hidden, aliases: [], named: false });
    } else if (param && !param.named && param.name !== name && !param.aliases.includes(name)) {
      param.aliases.push(name);
    }
  }
}

/** Reads the page of each method. `pages` lacks those that the node does not have. */
export function readHelp(
  categories: ReadonlyMap<string, string>,
  pages: ReadonlyMap<string, string>,
  rows: readonly ConversionRow[],
  warn: Warn,
): Method[] {
  const rowsOf = new Map<string, ConversionRow[]>();
  for (const row of rows) rowsOf.set(row[0], [...rowsOf.get(row[0]) ?? [], row]);
  return [...categories].flatMap(([name, category]) => {
    const page = pages.get(name);
    if (page === undefined || page.startsWith("help: unknown command")) return [];
    if (!page.startsWith(name)) warn(`${name} has no help page, so its result is unknown`);
    const method = readHelpPage(name, category, page.startsWith(name) ? page : name);
    addConversions(method, rowsOf.get(name) ?? []);
    return [method];
  });
}
