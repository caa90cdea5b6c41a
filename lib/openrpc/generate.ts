// Turns a spec into the files of a typed client. The readers and the emitter are imported on first
// use, so that a program which only calls a node does not wait for them to load.

import { ConfigError } from "../common/errors.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";
import { within } from "../common/path.ts";
import { writeFiles } from "../emit/output_files.ts";
import type { Spec, Warn } from "./model.ts";

/** Options of {@linkcode generate}. */
export interface GenerateOptions {
  /**
   * Receives what is odd about the spec but does not stop the work, such as an unknown word.
   * Without it, warnings are dropped.
   */
  onWarning?: (message: string) => void;
  /**
   * The language of the client: TypeScript or Rust.
   *
   * @default {"ts"}
   */
  lang?: "ts" | "rust";
}

const OPTION_NAMES: OptionNames<GenerateOptions> = { onWarning: true, lang: true };

type Language = NonNullable<GenerateOptions["lang"]>;

/** Gives the language that a user named, or refuses it. */
export function checkLanguage(lang: string = "ts"): Language {
  if (lang === "ts" || lang === "rust") return lang;
  throw new ConfigError(`Cannot generate a client in "${lang}": the languages are ts and rust`);
}

/** A version can end up in a folder's name, so it must not be able to spell a path. */
const SAFE_VERSION = /^\w[\w.-]{0,39}$/;

/** The files of the client of `spec`, each with its path in `folder`. Nothing is written. */
export async function clientFiles(
  spec: Spec,
  folder: string,
  version: string,
  warn: Warn,
  lang: Language = "ts",
): Promise<[path: string, text: string][]> {
  const { emitClient } = lang === "rust"
    ? await import("./rust/client.ts")
    : await import("./typescript/client.ts");
  const { annotate } = await import("./notes/annotate.ts");
  const files = emitClient(annotate(spec), version, warn);
  return Object.entries(files).map(([name, text]) => [within(folder, name), text]);
}

/**
 * Writes the typed client of the OpenRPC spec at `specPath` into `outDir`: mod.ts, types.ts,
 * options.ts and methods.ts, or the same four in Rust. `version` is the release line, such as
 * `"31"`. A run that fails leaves the earlier files whole.
 *
 * @example A client of one method. `btc spec export` writes a node's whole spec.
 * ```ts
 * import { generate } from "@btc-toolkit/btc";
 *
 * const uptime = { name: "uptime", params: [], result: { name: "n", schema: { type: "number" } } };
 * const spec = { openrpc: "1.3.2", info: { title: "Node", version: "31" }, methods: [uptime] };
 * Deno.writeTextFileSync("node.json", JSON.stringify(spec));
 * await generate("node.json", "client", "31", { onWarning: console.warn });
 * console.log(Deno.readTextFileSync("client/methods.ts").includes("uptime(")); // true
 * ```
 */
export async function generate(
  specPath: string,
  outDir: string,
  version: string,
  options: GenerateOptions = {},
): Promise<void> {
  checkOptionNames(options, OPTION_NAMES);
  const { onWarning = () => {} } = options;
  const lang = checkLanguage(options.lang);
  if (!SAFE_VERSION.test(version)) {
    throw new ConfigError("Cannot use that version: give letters, digits and dots, such as 31");
  }
  const { loadFile } = await import("./catalog.ts");
  const spec = loadFile(specPath, onWarning);
  // A JavaScript caller may pass the version as a number.
  const files = await clientFiles(spec, outDir, String(version), onWarning, lang);
  writeFiles(new Map(files));
}
