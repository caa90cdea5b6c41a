// Collects the type declarations of one generated file, which is types.rs or options.rs.

import { Namespace, pascalCase } from "../../emit/identifiers.ts";
import type { Field } from "../model.ts";
import { moneyOf } from "./shapes.ts";
import { snakeName, snakeWords } from "./names.ts";
import { block, codeSpan, docComment, INDENT } from "./syntax.ts";

/** Where a shape stands in a method. */
export interface TypeSite {
  /** The name that its type gets if it needs one, such as `GetBlockTx`. */
  name: string;
  /** The way to it, for doc comments, such as `getblock.tx[]`. */
  path: string;
  /** The field or the parameter that holds it, or the method if it is the result itself. */
  holder: string;
  /** The comment of a type that is a whole result, or all the options of a method. */
  summary?: string;
  /** What the names of the types inside it start with, if that is not `name`. */
  stem?: string;
}

export function fieldSite({ name, stem = name, path }: TypeSite, field: string): TypeSite {
  return { name: stem + pascalCase(field), path: `${path}.${field}`, holder: field };
}

function singular(name: string): string {
  return name.replace(/ies$/, "y").replace(/sses$/, "ss").replace(/(?<![su])s$/, "");
}

/** The site of the items of a list or a map. An item of `outputs` is an `Output`. */
export function itemSite({ name, stem = name, path, holder, summary }: TypeSite): TypeSite {
  return { name: summary ? `${stem}Item` : singular(name), path: `${path}[]`, holder };
}

/** The site of one alternative of a union, which its enum calls `variant`. */
export function variantSite(site: TypeSite, variant: string): TypeSite {
  const { name, stem = name, path, holder } = site;
  return { name: stem + variant, path, holder };
}

/**
 * Gives each of `fields` a name in snake_case. A field that Core already spells so keeps its name,
 * and its rival is told apart by its unit: `feeRate` beside `fee_rate` is `fee_rate_btc_kvb`.
 */
export function nameFields(fields: readonly Field[], reserved: readonly string[] = []): string[] {
  const namespace = new Namespace(reserved);
  const exactNames = new Set(fields.map(({ name }) => name));
  return fields.map(({ name, shape }) => {
    const wanted = snakeName(name);
    if (wanted === name || !exactNames.has(wanted)) return namespace.claim(wanted);
    const suffix = snakeWords(moneyOf(shape)?.unit?.toLowerCase() ?? "alt");
    return namespace.claim(snakeName(`${wanted} ${suffix}`));
  });
}

/** rustdoc names a file after each type, and fails if that name is over 255 bytes. */
const MAX_NAME_LENGTH = 120;

interface Declaration {
  name: string;
  doc: string;
  text: string;
  /** The macro that takes the text, if there is one. */
  macro: string | undefined;
  /** The declarations of the same type, this one among them. */
  twins: Declaration[];
}

/** Matches a string literal or a comment, to pass over it, or else a name. */
const TOKEN = /"(?:[^"\\]|\\.)*"|^ *\/\/\/.*\n|\w+/gm;

function docLength({ text }: Declaration): number {
  return text.match(/^ *\/\/\/.*/gm)?.join("").length ?? 0;
}

/** The twin that is written out: the best documented, and then the one with the shortest name. */
function originalOf({ twins }: Declaration): Declaration {
  return twins.reduce((best, next) => {
    const gain = docLength(next) - docLength(best) || best.name.length - next.name.length;
    return gain > 0 ? next : best;
  });
}

/**
 * The declarations of one file. Fields of one name and one shape share a type, so that a function
 * which takes an output of `getblock` also takes one of `getrawtransaction`. Each place still has a
 * name of its own, as an alias.
 */
export class DeclarationFile {
  readonly #names: Namespace;
  readonly #declarations = new Map<string, Declaration>();
  readonly #twinsByKey = new Map<string, Declaration[]>();

  constructor(names: Namespace) {
    this.#names = names;
  }

  get text(): string {
    return [...this.#declarations.values()].map((declaration) => {
      const { name, doc, text, macro } = declaration;
      const original = originalOf(declaration);
      if (original !== declaration) {
        return `${docComment([doc])}pub type ${name} = ${original.name};\n`;
      }
      if (macro) return block(`${macro}!`, docComment([doc], INDENT) + text);
      return docComment([doc]) + text;
    }).join("\n");
  }

  /** Declares a type above those that `define` declares for its members, and gives its name. */
  declare(site: TypeSite, define: (name: string) => string, macro?: string): string {
    const name = this.#names.claim(site.name.slice(0, MAX_NAME_LENGTH));
    const doc = site.summary ?? `The form of ${codeSpan(site.path)}.`;
    const declaration: Declaration = { name, doc, text: "", macro, twins: [] };
    this.#declarations.set(name, declaration);
    declaration.text = define(name);

    // A set of strings is the same type under any field, and a whole result is never shared.
    const key = `${macro ?? site.holder}\n${site.summary ? name : this.#structureOf(declaration)}`;
    declaration.twins = this.#twinsByKey.get(key) ?? [];
    declaration.twins.push(declaration);
    this.#twinsByKey.set(key, declaration.twins);
    return name;
  }

  /** The text of a declaration without what twins may differ in: comments, and names of types. */
  #structureOf({ name, text }: Declaration): string {
    return text.replace(TOKEN, (token) => {
      if (token === name) return "Self";
      if (token.endsWith("\n")) return "";
      return this.#declarations.get(token)?.twins[0]?.name ?? token;
    });
  }
}
