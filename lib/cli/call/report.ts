// Prints results as bitcoin-cli does.

import { indentJson } from "../../common/json_text.ts";
import { printable } from "../../common/text.ts";
import { stdout } from "../../runtime/mod.ts";
import { write } from "../output.ts";

/** What bitcoin-cli prints for the result whose JSON is `text`. */
export function formatResult(text: string): string {
  if (text === "null" || text === '""') return "";
  const isString = text.startsWith('"');
  return (isString ? JSON.parse(text) : indentJson(text)) + "\n";
}

/** Prints the node's own bytes, except that a terminal gets none that could command it. */
export function printOutput(text: string): void {
  write(stdout, stdout.isTerminal() ? printable(text, "\n\t") : text);
}
