// Collects the type declarations of one generated file, which is types.ts or options.ts.

import type { Namespace } from "../../emit/identifiers.ts";
import { assign, comment } from "../../emit/source_text.ts";

/** Whether a type describes what a caller sends or what the node gives back. */
export type TypeUse = "param" | "result";

/** What stands before a declared name in methods.ts, which imports each file as a namespace. */
const IMPORT_PREFIXES: Readonly<Record<TypeUse, string>> = { param: "Options.", result: "Types." };

/**
 * Stands before each declared name in the text of a type, until it is known in which file that text
 * goes. It cannot occur anywhere else, since a literal has its control characters escaped.
 */
const NAME_MARK = "\0";

/** A type that has its name and its position in the file. */
export interface Declaration {
  readonly name: string;
  /** The name with its mark, for use in other types. */
  readonly reference: string;
  /** The source text, which is empty until the type is defined. */
  text: string;
}

function withoutMarks(type: string): string {
  return type.replaceAll(NAME_MARK, "");
}

/** Writes a doc comment, or nothing if there is nothing to say. */
function commentIfAny(doc: string, indent: string): string {
  return doc === "" ? "" : comment([doc], indent);
}

/** One member of an object type. `head` is its key with the colon, as in `fee?:`. */
export function formatMember(
  head: string,
  doc: string,
  types: readonly string[],
  indent = "  ",
): string {
  return commentIfAny(doc, indent) + assign(indent, head, types.map(withoutMarks));
}

/** Defines a declaration by its source text, and gives the reference to it. */
export function defineAs(declaration: Declaration, doc: string, source: string): string {
  declaration.text = commentIfAny(doc, "") + withoutMarks(source);
  return declaration.reference;
}

/** Defines a declaration as the union of `types`, and gives the reference to it. */
export function defineAlias(
  declaration: Declaration,
  doc: string,
  types: readonly string[],
): string {
  const union = [...new Set(types)].map(withoutMarks);
  return defineAs(declaration, doc, assign("", `export type ${declaration.name} =`, union));
}

/** Defines a declaration as an interface, and gives the reference to it. */
export function defineInterface(
  declaration: Declaration,
  doc: string,
  members: readonly string[],
): string {
  const head = `export interface ${declaration.name} {\n`;
  declaration.text = `${commentIfAny(doc, "")}${head}${members.join("")}}\n`;
  return declaration.reference;
}

/** The declarations of one file, in the order in which they were reserved. */
export class DeclarationFile {
  readonly use: TypeUse;
  readonly #names: Namespace;
  readonly #declarations: Declaration[] = [];
  /** The reference to each type that several methods use, by the name that it asked for. */
  readonly #shared = new Map<string, string>();

  constructor(names: Namespace, use: TypeUse) {
    this.#names = names;
    this.use = use;
  }

  get isEmpty(): boolean {
    return this.#declarations.length === 0;
  }

  get text(): string {
    if (this.isEmpty) return "export {};\n";
    return this.#declarations.map(({ text }) => text).join("\n");
  }

  /**
   * Claims a name and the next position in the file. A type is reserved before its members are
   * worked out, so that it stands above the types that they need.
   */
  reserve(wantedName: string): Declaration {
    const name = this.#names.claim(wantedName);
    const declaration = { name, reference: NAME_MARK + name, text: "" };
    this.#declarations.push(declaration);
    return declaration;
  }

  /** Gives the reference to a type that several methods use. `define` runs only the first time. */
  share(name: string, define: (declaration: Declaration) => string): string {
    const reference = this.#shared.get(name) ?? define(this.reserve(name));
    this.#shared.set(name, reference);
    return reference;
  }

  /** Writes a type that uses this file's declarations as methods.ts must spell it. */
  asImported(type: string): string {
    return type.replaceAll(NAME_MARK, IMPORT_PREFIXES[this.use]);
  }
}
