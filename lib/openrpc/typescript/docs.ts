// Writes the text of a client's doc comments, with or without Core's prose.

import { comment, prose } from "../../emit/source_text.ts";
import {
  type Field,
  innerShapes,
  type Method,
  type NumberShape,
  type Param,
  type Shape,
  type Unit,
} from "../model.ts";
import { SUMMARIES } from "../summaries.ts";
import type { TypeUse } from "./declarations.ts";

const CORE_DOCS_URL = "https://bitcoincore.org/en/doc/";

/** How each unit is described, and how many decimals the node accepts in it. */
const UNIT_DOCS: Readonly<Record<Unit, { sentence: string; maxDecimals?: string }>> = {
  "BTC": { sentence: "In BTC.", maxDecimals: "eight" },
  "BTC/kvB": { sentence: "In BTC/kvB.", maxDecimals: "eight" },
  "sat": { sentence: "In satoshis." },
  "sat/vB": { sentence: "In sat/vB.", maxDecimals: "three" },
  "sat/kvB": { sentence: "In sat/kvB." },
  "unix-time": { sentence: "A Unix time." },
  "seconds": { sentence: "In seconds." },
  "milliseconds": { sentence: "In milliseconds." },
  "microseconds": { sentence: "In microseconds." },
};

/** A `bigint` means satoshis elsewhere in the library, so every amount that is sent warns of it. */
const BIGINT_WARNING = "A `bigint` would mean BTC here, not satoshis.";

/** Puts a name from a spec between backticks, in a way that is safe inside a comment. */
export function codeSpan(text: string): string {
  return `\`${prose(text)}\``;
}

function numberFacts({ unit, isInteger, isInt64 }: NumberShape, use: TypeUse): string[] {
  const facts: string[] = [];
  if (unit) {
    const { sentence, maxDecimals } = UNIT_DOCS[unit];
    facts.push(sentence);
    if (maxDecimals && use === "param") facts.push(`At most ${maxDecimals} decimals.`);
  }
  if (unit === "BTC" && use === "param") facts.push(BIGINT_WARNING);
  if (isInteger) facts.push("A whole number.");
  if (isInt64 && use === "result") {
    facts.push("May pass 2^53: `callText` and `parseExact` read it exactly.");
  }
  return facts;
}

/** The sentences that a shape gives. The fields of an object have comments of their own. */
function shapeFacts(shape: Shape, use: TypeUse): string[] {
  switch (shape.kind) {
    case "number":
      return numberFacts(shape, use);
    case "string":
      return shape.isHex ? ["Hex."] : [];
    case "tuple":
      return shape.fields.flatMap((field) => shapeFacts(field.shape, use));
    default:
      return innerShapes(shape).flatMap((inner) => shapeFacts(inner, use));
  }
}

/** What is known of a value: its prose, then its unit and its default. It may be empty. */
export function describeValue(value: Omit<Field, "name" | "optional">, use: TypeUse): string {
  const all = shapeFacts(value.shape, use);
  const facts = all.length > 1 ? [...new Set(all)] : all;
  if (value.default !== undefined) facts.push(`Default: \`${JSON.stringify(value.default)}\`.`);
  else if (value.defaultHint) facts.push(`Default: ${value.defaultHint}.`);
  if (facts.length === 0) return prose(value.description);
  const lead = value.description === "" ? "" : `${value.description}\n`;
  return prose(lead + facts.join(" "));
}

/** The method's page on Core's site, or the index of that site if it has no page. */
function coreDocsUrl({ name, category }: Method, major: number | undefined): string {
  const hasPage = category !== "hidden" && /^[a-z]+$/.test(category);
  if (!major || !hasPage) return CORE_DOCS_URL;
  return `${CORE_DOCS_URL}${major}.0.0/rpc/${category}/${name}/`;
}

/** The doc comment of a method. `positionals` are its required parameters, with their names. */
export function methodComment(
  method: Method,
  positionals: readonly { param: Param; name: string }[],
  major: number | undefined,
): string {
  const tags: string[] = [];
  for (const { param, name } of positionals) {
    const text = describeValue(param, "param");
    if (text !== "") tags.push(`@param ${name} ${text}`);
  }
  if (method.variants.length === 1) {
    const text = describeValue(method.variants[0], "result");
    if (text !== "") tags.push(`@returns ${text}`);
  }
  if (method.category === "hidden") {
    tags.push(`@see \`help ${prose(method.name)}\` on a node: it is hidden.`);
  }
  // Only Core's own methods have a summary, and only they are on Core's site.
  const summary = SUMMARIES.get(method.name);
  if (summary) tags.push(`@see ${coreDocsUrl(method, major)}`);

  const description = prose(method.description) || summary || `Calls ${codeSpan(method.name)}.`;
  return comment([description, tags.join("\n")], "  ");
}
