// Reads the text of `help METHOD`. A page has a usage line, some prose, and then sections with
// headings such as "Arguments:". Each section is a table, which help_table.ts reads.

import { SpecError } from "../../common/errors.ts";
import { type Field, type Method, objectOf, type Param, unionOf, type Variant } from "../model.ts";
import { readArgumentTable, readResultTable } from "./help_table.ts";

/** A heading after an empty line. That of a result may have a condition in brackets. */
const HEADING = /(?<=\n)\n(Arguments|Named Arguments|Result(?: \(.*\))?|Examples):(?:\n|$)/;

interface HelpSection {
  heading: string;
  table: string;
}

/** Makes an ordinary parameter, which has no aliases yet. */
export function toParam(field: Field): Param {
  return { ...field, aliases: [], isOptionsObject: false };
}

/** The usage line is dropped, because Core's authors override parts of it. So are the examples. */
function splitPage(page: string): { description: string; sections: HelpSection[] } {
  // After the top of the page, headings and tables alternate.
  const [top, ...parts] = `${page}\n`.split(HEADING);
  const description = top.slice(top.indexOf("\n")).trim();
  const sections: HelpSection[] = [];
  for (let index = 0; index < parts.length; index += 2) {
    const heading = parts[index];
    if (heading === "Examples") break;
    sections.push({ heading, table: parts[index + 1] });
  }
  return { description, sections };
}

/** "Named Arguments" are the members of the parameter that is described as an options object. */
function addNamedArguments(params: readonly Param[], table: string): void {
  const param = params.find(({ description }) => description.startsWith("Options object"));
  if (param === undefined) throw new SpecError("no argument holds its named arguments");
  param.isOptionsObject = true;
  param.shape = objectOf(readArgumentTable(table));
}

function readResultSection({ heading, table }: HelpSection): Variant {
  const { shape, description, optional } = readResultTable(table);
  return {
    condition: heading.slice("Result (".length, -")".length),
    description,
    shape: optional ? unionOf([shape, { kind: "null" }]) : shape,
  };
}

function readSections(sections: readonly HelpSection[]): Pick<Method, "params" | "variants"> {
  let params: Param[] = [];
  const variants: Variant[] = [];
  for (const section of sections) {
    if (section.heading === "Arguments") {
      params = readArgumentTable(section.table).map(toParam);
    } else if (section.heading === "Named Arguments") {
      addNamedArguments(params, section.table);
    } else if (section.table.trim() !== "") {
      variants.push(readResultSection(section));
    }
  }
  if (variants.length === 0) {
    variants.push({ condition: "", description: "", shape: { kind: "any" } });
  }
  return { params, variants };
}

/** Reads one page. A page that makes no sense is a `SpecError` that names the method. */
export function readHelpPage(name: string, category: string, page: string): Method {
  const { description, sections } = splitPage(page);
  try {
    return { name, category, description, ...readSections(sections) };
  } catch (error) {
    if (!(error instanceof SpecError)) throw error;
    throw new SpecError(`Cannot read the help of ${name}: ${error.message}`);
  }
}
