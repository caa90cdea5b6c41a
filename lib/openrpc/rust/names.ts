// Makes the names that generated Rust uses.

import { pascalCase } from "../../emit/identifiers.ts";

/** The words that some edition of Rust reserves. */
// deno-fmt-ignore
const KEYWORDS: ReadonlySet<string> = new Set([
  "abstract", "as", "async", "await", "become", "box", "break", "const", "continue", "crate", "do",
  "dyn", "else", "enum", "extern", "false", "final", "fn", "for", "gen", "if", "impl", "in", "let",
  "loop", "macro", "match", "mod", "move", "mut", "override", "priv", "pub", "ref", "return",
  "self", "static", "struct", "super", "trait", "true", "try", "type", "typeof", "unsafe",
  "unsized", "use", "virtual", "where", "while", "yield",
]);

/** A type with one of these names would hide one of the prelude's, or one that the client uses. */
// deno-fmt-ignore
export const RESERVED_TYPE_NAMES: readonly string[] = [
  "AsMut", "AsRef", "AsyncFn", "AsyncFnMut", "AsyncFnOnce", "Box", "Clone", "Copy", "Debug",
  "Default", "DoubleEndedIterator", "Drop", "Eq", "Err", "ExactSizeIterator", "Extend", "Fn",
  "FnMut", "FnOnce", "From", "FromIterator", "Future", "Hash", "Into", "IntoFuture", "IntoIterator",
  "Iterator", "None", "Ok", "Option", "Ord", "PartialEq", "PartialOrd", "Result", "Self", "Send",
  "Sized", "Some", "String", "Sync", "ToOwned", "ToString", "TryFrom", "TryInto", "Unpin", "Vec",

  "Amount", "BTreeMap", "C", "CallFuture", "CallRaw", "D", "Deserialize", "DeserializeOwned",
  "Deserializer", "E", "Error", "FeeRate", "IntoDeserializer", "MapDeserializer", "Mismatch",
  "Number", "ParseAmountError", "Pin", "Raw", "Reader", "Reply", "ReplyError", "S",
  "SeqDeserializer", "Serialize", "Serializer", "Step", "T", "Unexpected", "V", "Value", "Visitor",
];

/** The words of a name in lower case, joined by `_`. It is empty if the name has no letter or digit. */
export function snakeWords(name: string): string {
  const separated = name.replace(/([a-z\d])([A-Z])/g, "$1_$2");
  return (separated.match(/[A-Za-z\d]+/g) ?? []).join("_").toLowerCase();
}

/** The name of a field, a parameter or a function. A keyword gets a `_` after it. */
export function snakeName(name: string): string {
  const words = snakeWords(name);
  if (words === "") return "field";
  if (/^\d/.test(words)) return `field_${words}`;
  return KEYWORDS.has(words) ? `${words}_` : words;
}

/** The name of a variant of an enum. */
export function variantName(text: string): string {
  const name = pascalCase(snakeWords(text));
  if (name === "") return "Empty";
  return /^\d/.test(name) || name === "Self" ? `Value${name}` : name;
}
