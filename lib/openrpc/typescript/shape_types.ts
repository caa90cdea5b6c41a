// Turns shapes into TypeScript types. Every object gets an interface, named after its path.

import { pascalCase } from "../../emit/identifiers.ts";
import { key, literal } from "../../emit/source_text.ts";
import type { Field, ObjectShape, Shape } from "../model.ts";
import {
  type DeclarationFile,
  defineAlias,
  defineInterface,
  formatMember,
} from "./declarations.ts";
import { codeSpan, describeValue } from "./docs.ts";

/** Where a shape stands in a method. */
export interface TypeSite {
  /** The name that its type gets if it needs one, such as `GetBlockTx`. */
  name: string;
  /** The way to it, for doc comments, such as `getblock.tx[]`. */
  path: string;
}

/** A union of this many characters gets a name when it is the item of an array or a tuple. */
const LONG_UNION_LENGTH = 30;

/** The alternatives of the type of `shape`. The interfaces that they need go into `file`. */
export function typesOf(file: DeclarationFile, shape: Shape, site: TypeSite): string[] {
  switch (shape.kind) {
    case "any":
      return ["unknown"];
    case "never":
    case "null":
    case "boolean":
    case "string":
      return [shape.kind];
    case "number":
      return shape.isInt64 && file.use === "param" ? ["number", "bigint"] : ["number"];
    case "literal":
      return [literal(shape.value)];
    case "union":
      return unionTypes(file, shape.alternatives, site);
    case "array":
      return [arrayType(file, shape.item, site)];
    case "tuple":
      return [tupleType(file, shape.fields, site)];
    case "object":
      return [declareObject(file, shape, site, codeSpan(site.path))];
  }
}

/** Declares `shape` under the name of `site`, whatever its kind, and gives the reference to it. */
export function declareShape(
  file: DeclarationFile,
  shape: Shape,
  site: TypeSite,
  doc: string,
): string {
  if (shape.kind === "object") return declareObject(file, shape, site, doc);
  const declaration = file.reserve(site.name);
  return defineAlias(declaration, doc, typesOf(file, shape, site));
}

/** The member of an interface for `field`. If nothing is known of it, its path is its doc. */
export function fieldMember(
  file: DeclarationFile,
  field: Field,
  types: readonly string[],
  path: string,
): string {
  const head = `${key(field.name)}${field.optional ? "?" : ""}:`;
  const doc = describeValue(field, file.use) || codeSpan(path);
  return formatMember(head, doc, types);
}

/** The objects of a union are told apart by their literal field, or by being a map. */
function nameSuffixOf(alternative: Shape): string {
  if (alternative.kind !== "object") return "";
  for (const { shape } of alternative.fields) {
    if (shape.kind === "literal") return pascalCase(String(shape.value));
  }
  return alternative.rest ? "Map" : "";
}

function unionTypes(file: DeclarationFile, alternatives: Shape[], site: TypeSite): string[] {
  const types = alternatives.flatMap((alternative) => {
    const name = site.name + nameSuffixOf(alternative);
    return typesOf(file, alternative, { name, path: site.path });
  });
  return [...new Set(types)];
}

/** The type of an item as one short term. */
function itemType(file: DeclarationFile, shape: Shape, site: TypeSite): string {
  const types = typesOf(file, shape, site);
  const union = types.join(" | ");
  if (types.length === 1 || union.length < LONG_UNION_LENGTH) return union;
  return defineAlias(file.reserve(`${site.name}Item`), codeSpan(site.path), types);
}

/** A client never changes its arguments, so it accepts arrays that are read-only. */
function readonlyIfParam(file: DeclarationFile, type: string): string {
  return file.use === "param" ? `readonly ${type}` : type;
}

function arrayType(file: DeclarationFile, item: Shape, site: TypeSite): string {
  const itemSite = { name: site.name.replace(/Result$/, "Entry"), path: `${site.path}[]` };
  const type = itemType(file, item, itemSite);
  const needsBrackets = type.startsWith("readonly ") || type.includes(" | ");
  return readonlyIfParam(file, needsBrackets ? `(${type})[]` : `${type}[]`);
}

function tupleType(file: DeclarationFile, fields: readonly Field[], site: TypeSite): string {
  const items = fields.map(({ shape, optional }) => {
    const type = itemType(file, shape, site);
    if (!optional) return type;
    return type.includes(" ") ? `(${type})?` : `${type}?`;
  });
  return readonlyIfParam(file, `[${items.join(", ")}]`);
}

function indexSignature(file: DeclarationFile, rest: Shape, types: readonly string[]): string {
  const union = types.includes("unknown") ? ["unknown"] : [...new Set(types)];
  const doc = describeValue({ shape: rest, description: "" }, file.use) || "Any key.";
  return formatMember("[key: string]:", doc, union);
}

function declareObject(
  file: DeclarationFile,
  { fields, rest, isSparse }: ObjectShape,
  site: TypeSite,
  doc: string,
): string {
  const declaration = file.reserve(site.name);
  if (fields.length === 0 && rest === undefined) {
    return defineAlias(declaration, doc, ["Record<string, never>"]);
  }

  const stem = site.name.replace(/Result$/, "");
  const members: string[] = [];
  const fieldTypes: string[] = [];
  for (const field of fields) {
    const path = `${site.path}.${field.name}`;
    const types = typesOf(file, field.shape, { name: stem + pascalCase(field.name), path });
    members.push(fieldMember(file, field, types, path));
    fieldTypes.push(...types);
    if (field.optional) fieldTypes.push("undefined");
  }

  if (rest !== undefined) {
    const restTypes = typesOf(file, rest, { name: `${stem}Entry`, path: `${site.path}.*` });
    // TypeScript demands that an index signature also covers the type of every named member.
    const types = [...restTypes, ...fieldTypes];
    if (isSparse) types.push("undefined");
    members.push(indexSignature(file, rest, types));
  }
  return defineInterface(declaration, doc, members);
}
