// Builds the model of a node that describes its methods only through `help`.

import { makeField, type Method, type Warn } from "../model.ts";
import { readHelpPage, toParam } from "./help_page.ts";

/**
 * A row of `help dump_all_command_conversions`. That table lists every name of every parameter,
 * also for the methods that `help` hides.
 */
export type ConversionRow = [method: string, position: number, name: string, isString: boolean];

/** These methods are hidden and have no parameter, so nothing that a node says reveals them. */
const UNLISTED_METHODS = [
  "generate",
  "getmempoolfeeratediagram",
  "getrawaddrman",
  "syncwithvalidationinterfacequeue",
];

const CATEGORY_HEADING = /^== (.*) ==$/;

/**
 * Gives the category of each method that the node may have, by the method's name. `index` is the
 * text of `help` without an argument. A method that it does not list has the category `hidden`.
 */
export function listMethods(
  index: string,
  conversions: readonly ConversionRow[],
): Map<string, string> {
  const categories = new Map<string, string>();
  for (const name of UNLISTED_METHODS) categories.set(name, "hidden");
  for (const [name] of conversions) categories.set(name, "hidden");

  let category = "";
  for (const line of index.split("\n")) {
    const heading = CATEGORY_HEADING.exec(line);
    if (heading !== null) {
      category = heading[1].toLowerCase();
    } else if (line.trim() !== "") {
      const [name] = line.split(" ", 1);
      categories.set(name, category);
    }
  }
  return categories;
}

/** Adds the aliases and the hidden parameters that only the table of conversions shows. */
function addConversions({ params }: Method, conversions: readonly ConversionRow[]): void {
  for (const [, position, name, isString] of conversions) {
    if (position === params.length) {
      const hidden = makeField(name, { kind: isString ? "string" : "any" }, true);
      params.push(toParam(hidden));
      continue;
    }
    const param = params[position];
    // The other names in the position of an options object are its members, not its aliases.
    if (param === undefined || param.isOptionsObject) continue;
    if (param.name !== name && !param.aliases.includes(name)) param.aliases.push(name);
  }
}

function groupByMethod(conversions: readonly ConversionRow[]): Map<string, ConversionRow[]> {
  const groups = new Map<string, ConversionRow[]>();
  for (const row of conversions) {
    const [method] = row;
    const group = groups.get(method) ?? [];
    group.push(row);
    groups.set(method, group);
  }
  return groups;
}

/** Reads the help page of each method. A method that the node does not know is left out. */
export function readHelp(
  categories: ReadonlyMap<string, string>,
  pages: ReadonlyMap<string, string>,
  conversions: readonly ConversionRow[],
  warn: Warn,
): Method[] {
  const conversionsByMethod = groupByMethod(conversions);
  const methods: Method[] = [];
  for (const [name, category] of categories) {
    let page = pages.get(name);
    if (page === undefined || page.startsWith("help: unknown command")) continue;
    if (!page.startsWith(name)) {
      warn(`${name} has no help page, so its result is unknown`);
      page = name;
    }
    const method = readHelpPage(name, category, page);
    addConversions(method, conversionsByMethod.get(name) ?? []);
    methods.push(method);
  }
  return methods;
}
