// `btc codegen`.

import { ConfigError } from "../common/errors.ts";
import { within } from "../common/path.ts";
import { printable } from "../common/text.ts";
import { staleFiles, writeFiles } from "../emit/output_files.ts";
import { listSpecs, load, loadNamed, newestOfEach } from "../openrpc/catalog.ts";
import { checkLanguage, clientFiles } from "../openrpc/generate.ts";
import { type Command, defineCommand, type FlagTable, type Invocation } from "./command.ts";
import { print, warn, warning } from "./output.ts";

const DEFAULT_OUT = "output";

const FLAGS = {
  specs: {
    kind: "value",
    placeholder: "dir",
    help: "the folder of specs (default: ./specs, else the specs inside btc)",
  },
  out: {
    kind: "value",
    placeholder: "dir",
    help: `the folder to write into (default: ${DEFAULT_OUT})`,
  },
  lang: { kind: "value", placeholder: "ts|rust", help: "the language to write (default: ts)" },
  check: { kind: "switch", help: "write nothing, and fail if the output is stale" },
} satisfies FlagTable;

/** A spec with its version, which a spec that was named by its path may lack. */
type ChosenSpec = Awaited<ReturnType<typeof loadNamed>>;

/** The specs that the argument names. `all` means the newest of each major version. */
async function chooseSpecs(wanted: string, folder: string | undefined): Promise<ChosenSpec[]> {
  if (wanted !== "all") return [await loadNamed(wanted, folder, warning)];
  const chosen: ChosenSpec[] = [];
  for (const entry of newestOfEach(listSpecs(folder))) {
    chosen.push({ spec: await load(entry, warning), version: entry.version });
  }
  return chosen;
}

/** Names each file that differs from what would be written, and gives the exit code. */
function reportStaleFiles(files: Map<string, string>): number {
  const stale = staleFiles(files);
  for (const path of stale) warn(`${path} is stale: run again without --check`);
  return stale.length > 0 ? 1 : 0;
}

async function run({ args: [wanted], flags }: Invocation<typeof FLAGS>): Promise<number> {
  const lang = checkLanguage(flags.lang);
  const files = new Map<string, string>();
  const summaries: string[] = [];
  for (const { spec, version } of await chooseSpecs(wanted, flags.specs)) {
    if (!version) {
      throw new ConfigError(`Cannot name the client of ${wanted}: its info.version is no version`);
    }
    const folder = within(flags.out ?? DEFAULT_OUT, `v${version.major}`);
    const client = await clientFiles(spec, folder, `${version.major}`, warning, lang);
    for (const [path, text] of client) files.set(path, text);
    const origin = version.numbers.join(".") + (version.preview ? ", a preview" : "");
    summaries.push(`${folder}: ${spec.methods.length} methods (${origin})`);
  }
  if (flags.check) return reportStaleFiles(files);
  writeFiles(files);
  for (const summary of summaries) print(printable(summary));
  return 0;
}

export const commands: Command[] = [defineCommand({
  name: "codegen",
  summary: "Generate typed clients: <out>/v<N>/{mod,types,options,methods}.ts or .rs.",
  args: [{ name: "version", help: "a version such as 31, the path of a spec, or all" }],
  flags: FLAGS,
  examples: [
    "btc codegen all",
    "btc codegen 31 --out src/bitcoin",
    "btc codegen all --check",
    "btc codegen 31 --lang rust --out src",
  ],
  run,
})];
