import { Namespace, pascalCase } from "../../emit/identifiers.ts";
import { assign, comment, key, literal, prose } from "../../emit/source_text.ts";
import type { Field, ObjectShape, Shape } from "../model.ts";
import { describe } from "./facts.ts";

/** Where a shape stands: the name that its type would get, and its path for doc comments. */
export interface Place {
  name: string;
  path: string;
}

/** Marks a declared name, which needs a prefix in another file. No literal holds this character. */
const DECLARED = "\0";

/** The names that generated code takes from the language or declares itself. */
const TAKEN = ["Array", "BitcoinRpc", "Error", "Host", "Map", "Object", "Options", "Partial"]
  .concat("Promise", "Record", "Set", "String", "TypeError", "Types");

/** A type as the file that imports its declarations under `prefix` writes it. */
export function qualify(type: string, prefix: string): string {
  return type.replaceAll(DECLARED, prefix);
}

/** The declarations of one file. Every object gets an interface, named after its path. */
export class Declarations {
  readonly #names: Namespace;
  readonly #isParam: boolean;
  readonly #blocks: string[] = [];

  /** `names` is shared by the files, since mod.ts exports them side by side. */
  constructor(names: Namespace, isParam: boolean) {
    this.#names = names;
    this.#isParam = isParam;
  }

  static namespace(): Namespace {
    return new Namespace(TAKEN);
  }

  get isEmpty(): boolean {
    return this.#blocks.length === 0;
  }

  get text(): string {
    return qualify(this.#blocks.join("\n"), "") || "export {};\n";
  }

  /** The alternatives of the type of `shape`. */
  types(shape: Shape, place: Place): string[] {
    switch (shape.kind) {
      case "any":
        return ["unknown"];
      case "number":
        return shape.wide && this.#isParam ? ["number", "bigint"] : ["number"];
      case "literal":
        return [literal(shape.value)];
      case "union":
        return [...new Set(shape.options.flatMap((each) => this.types(each, tagged(each, place))))];
      case "array": {
        const inner = { name: place.name.replace(/Result$/, "Entry"), path: place.path + "[]" };
        const item = this.#single(shape.item, inner);
        const plain = item.startsWith("readonly ") || item.includes(" | ") ? `(${item})` : item;
        return [`${this.#isParam ? "readonly " : ""}${plain}[]`];
      }
      case "tuple": {
        const items = shape.fields.map(({ shape, optional }) => {
          const item = this.#single(shape, place);
          return optional ? `${item.includes(" ") ? `(${item})` : item}?` : item;
        });
        return [`${this.#isParam ? "readonly " : ""}[${items.join(", ")}]`];
      }
      case "object":
        return [this.#object(shape, place, "")];
      default:
        return [shape.kind];
    }
  }

  /** Declares `shape` under the name of `place`, whatever its kind. */
  named(shape: Shape, place: Place, doc: string): string {
    if (shape.kind === "object") return this.#object(shape, place, doc);
    return this.alias(place.name, doc, () => this.types(shape, place));
  }

  /** Declares a union. It is placed before what `types` declares. */
  alias(wanted: string, doc: string, types: () => string[]): string {
    const name = this.#names.claim(wanted);
    const slot = this.#blocks.push("") - 1;
    const union = [...new Set(types())].map((type) => qualify(type, ""));
    this.#blocks[slot] = comment([doc], "") + assign("", `export type ${name} =`, union);
    return DECLARED + name;
  }

  /** Declares an interface whose members have been written already. */
  declare(wanted: string, doc: string, members: () => string): string {
    const name = this.#names.claim(wanted);
    const slot = this.#blocks.push("") - 1;
    this.#blocks[slot] = `${comment([doc], "")}export interface ${name} {\n${members()}}\n`;
    return DECLARED + name;
  }

  /** One member of an interface. */
  member(field: Field, types: readonly string[], path: string): string {
    const head = `${key(field.name)}${field.optional ? "?" : ""}:`;
    const doc = describe(field, this.#isParam) || `\`${prose(path)}\``;
    return comment([doc], "  ") + assign("  ", head, types.map((type) => qualify(type, "")));
  }

  /** The type of `shape` as one short term. */
  #single(shape: Shape, place: Place): string {
    const types = this.types(shape, place);
    if (types.length === 1 || types.join(" | ").length < 30) return types.join(" | ");
    return this.alias(place.name + "Item", `\`${prose(place.path)}\``, () => types);
  }

  #object(shape: ObjectShape, place: Place, doc: string): string {
    doc ||= `\`${prose(place.path)}\``;
    const { fields, rest, sparse } = shape;
    if (fields.length === 0 && !rest) {
      return this.alias(place.name, doc, () => ["Record<string, never>"]);
    }
    const stem = place.name.replace(/Result$/, "");
    return this.declare(place.name, doc, () => {
      const all: string[] = [];
      const members = fields.map((each) => {
        const inner = { name: stem + pascalCase(each.name), path: `${place.path}.${each.name}` };
        const types = this.types(each.shape, inner);
        all.push(...types, ...each.optional ? ["undefined"] : []);
        return this.member(each, types, inner.path);
      });
      if (rest === undefined) return members.join("");
      const values = this.types(rest, { name: stem + "Entry", path: place.path + ".*" });
      const union = new Set([...values, ...all, ...sparse ? ["undefined"] : []]);
      const types = union.has("unknown")
        ? ["unknown"]
        : [...union].map((type) => qualify(type, ""));
      const about = describe({ shape: rest, description: "" }, this.#isParam) || "Any key.";
      return members.join("") + comment([about], "  ") + assign("  ", "[key: string]:", types);
    });
  }
}

/** Tells the objects of a union apart by their literal field, or by being a map. */
function tagged(shape: Shape, place: Place): Place {
  if (shape.kind !== "object") return place;
  const tag = shape.fields.map((each) => each.shape).find((each) => each.kind === "literal");
  const suffix = tag ? pascalCase(`${tag.value}`) : shape.rest ? "Map" : "";
  return { ...place, name: place.name + suffix };
}
