import { ConfigError } from "../common/errors.ts";
import { within } from "../common/path.ts";
import { printable } from "../common/text.ts";
import { staleFiles, writeFiles } from "../emit/output_files.ts";
import { listSpecs, load, loadNamed, newestOfEach } from "../openrpc/catalog.ts";
import { clientFiles } from "../openrpc/generate.ts";
import { type Command, defineCommand, type FlagTable, type Invocation } from "./command.ts";
import { print, warn, warning } from "./output.ts";

const FLAGS = {
  specs: {
    kind: "value",
    placeholder: "dir",
    help: "the folder of specs (default: ./specs, else the specs inside btc)",
  },
  out: { kind: "value", placeholder: "dir", help: "the folder to write into (default: output)" },
  check: { kind: "switch", help: "write nothing, and fail if the output is stale" },
} satisfies FlagTable;

async function run({ args: [wanted], flags }: Invocation<typeof FLAGS>): Promise<number> {
  const { specs, out = "output" } = flags;
  const chosen = wanted !== "all" ? [await loadNamed(wanted, specs, warning)] : await Promise.all(
    newestOfEach(listSpecs(specs))
      .map(async (entry) => ({ spec: await load(entry, warning), version: entry.version })),
  );
  const files: [string, string][] = [];
  const report: string[] = [];
  for (const { spec, version } of chosen) {
    if (!version) {
      throw new ConfigError(`Cannot name the client of ${wanted}: its info.version is no version`);
    }
    const folder = within(out, `v${version.major}`);
    files.push(...await clientFiles(spec, folder, `${version.major}`, warning));
    const origin = `${version.numbers.join(".")}${version.preview ? ", a preview" : ""}`;
    report.push(printable(`${folder}: ${spec.methods.length} methods (${origin})`));
  }
  if (flags.check) {
    const stale = staleFiles(new Map(files));
    for (const path of stale) warn(`${path} is stale: run again without --check`);
    return stale.length > 0 ? 1 : 0;
  }
  writeFiles(new Map(files));
  report.forEach(print);
  return 0;
}

export const commands: Command[] = [defineCommand({
  name: "codegen",
  summary: "Generate typed clients: <out>/v<N>/{mod,types,options,methods}.ts.",
  args: [{ name: "version", help: "a version such as 31, the path of a spec, or all" }],
  flags: FLAGS,
  examples: ["btc codegen all", "btc codegen 31 --out src/bitcoin", "btc codegen all --check"],
  run,
})];
