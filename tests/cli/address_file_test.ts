// The file of `btc watch address --file`, as people and spreadsheets save it.

import * as bitcoinjs from "bitcoinjs-lib";
import * as fc from "fast-check";
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { parseAddressList, readAddressFile } from "../../lib/cli/watch/address_file.ts";
import { bytesOf } from "../bitcoin/arbitraries.ts";
import { seeded } from "../support/helpers.ts";
import { tempDir, testWith } from "../support/needs.ts";

const { toBase58Check, toBech32 } = bitcoinjs.address;
const A = toBech32(new Uint8Array(20).fill(1), 0, "bc");
const B = toBase58Check(new Uint8Array(20).fill(2), 0);
const C = toBech32(new Uint8Array(32).fill(3), 1, "bc");
const TYPO = A.slice(0, -1) + (A.endsWith("q") ? "p" : "q");

class Refusal extends Error {}

function parse(text: string, column?: string) {
  return parseAddressList(text, column, (line, reason) => {
    throw new Refusal(`line ${line}: ${reason}`);
  });
}

/** Files that hold A and then B, with the value of `--column` if they need one. */
const READ: [name: string, text: string, column?: string][] = [
  ["no line break at the end", `${A}\n${B}`],
  ["CRLF", `${A}\r\n${B}\r\n`],
  ["CR alone", `${A}\r${B}\r`],
  ["blank lines and spaces", `\n  ${A}\t\n \n\u00a0${B}  \n\n`],
  ["comments", `# hot\n${A} # Alice\n// cold\n${B} // Bob, ${C}\n`],
  ["an address that is commented out", `${A}\n#${C}\n# ${C}\n${B}\n`],
  ["a header", `Address\n${A}\n${B}\n`],
  ["a header in another language", `地址\n${A}\n${B}\n`],
  ["quotes of any kind", `"${A}"\n‘${B}’\n`],
  ["commas at the ends", `"${A}",\n"${B}",\n`],
  ["a label after a space", `${A} Alice Smith\n${B}   Bob\n`],
  ["a label before a space", `alice ${A}\nbob ${B}\n`],
  ["a CSV", `id,name,address\n1,"Smith, ""Al""",${A}\n2,Bob,${B}\n`],
  ["a CSV without a header", `1,${A},0.5\n2,${B},1\n`],
  ["semicolons and decimal commas", `sep=;\nBetrag;Adresse\n0,5;${A}\n1,5;${B}\n;\n`],
  ["tabs", `name\taddress\nAlice Smith\t${A}\n\t${B}\n`],
  ["a title above the header", `Deposit addresses\n\nid,address\n1,${A}\n2,${B}\n`],
  ["a cell of two lines", `note,address\n"one\ntwo",${A}\nthree,${B}\n`],
  ["two files that were joined", `id,address\n1,${A}\n\ufeffid,address\n2,${B}\n`],
  ["Core's export of addresses", `"Label","Address"\n"","${A}"\n"#2","${B}"\n`],
  ["a column by its heading", `refund,Deposit\n${C},${A}\n,${B}\n`, "deposit"],
  ["a column by its number", `${C},${A}\n${C},${B}\n`, "2"],
];
for (const [name, text, column] of READ) {
  Deno.test(`parseAddressList() reads ${name}`, () => {
    assert.deepEqual(parse(text, column).addresses, [A, B]);
  });
}

const REFUSED: [name: string, text: string, reason: RegExp, column?: string][] = [
  ["a typing mistake", `${A}\r\n\r\n${TYPO}\r\n`, RegExp(`line 3: ${TYPO} is no valid address`)],
  ["a typing mistake in the first line", `${TYPO}\n${A}\n`, /line 1: .* no valid address/],
  ["a first address that is cut short", `${A.slice(0, 12)}\n${B}\n`, /line 1: /],
  ["a word among addresses", `${A}\ntodo\n${B}\n`, /line 2: it is no address/],
  ["an empty cell", `id,address\n1,${A}\n2,\n`, /line 3: column 2 has no address/],
  ["an empty first cell", `id,address\n1,\n2,${A}\n`, /line 2: column 2 has no address/],
  ["two addresses in a row", `${A},${B}\n`, /line 1: columns 1 and 2 .*--column/],
  ["two addresses with a space between", `${A}\n${B} ${C}\n`, /line 2: other text/],
  ["a quote that is not closed", `x,${A}\n"y,${B}\n`, /line 2: a quote is opened/],
  ["a quote that takes in a row", `${A},"x\n${B},y"\n`, /line 1: a quote runs over/],
  ["a row that starts as a comment does", `1,${A}\n#2,${B}\n`, /line 2: it may be a comment/],
  ["a heading that is not there", `id,address\n1,${A}\n`, /line 2: no single column/, "wallet"],
  ["a column that has no address", `1,${A}\n`, /line 1: in column 1, it is no address/, "1"],
  ["a descriptor", `${A}\naddr(${B})\n`, /line 2: .*--descriptor/],
];
for (const [name, text, reason, column] of REFUSED) {
  Deno.test(`parseAddressList() refuses ${name}`, () => {
    assert.throws(() => parse(text, column), reason);
  });
}

const addresses = fc.oneof(
  bytesOf(20).map((hash) => toBase58Check(hash, 0)),
  bytesOf(20).map((hash) => toBase58Check(hash, 196)),
  bytesOf(20).map((hash) => toBech32(hash, 0, "bcrt")),
  bytesOf(32).map((hash) => toBech32(hash, 1, "bc")),
  bytesOf(32).map((hash) => toBech32(hash, 0, "tb").toUpperCase()),
);

const tables = fc.record({
  rows: fc.array(
    fc.record({
      address: addresses,
      note: fc.string({ unit: fc.constantFrom(...'ab1 ,;|\t"#é') }),
      isQuoted: fc.boolean(),
      above: fc.array(fc.constantFrom("", "  ", "# a comment, with; marks"), { maxLength: 2 }),
    }),
    { minLength: 1 },
  ),
  layout: fc.constantFrom(["address"], ["address", "note"], ["id", "note", "address"]),
  separator: fc.constantFrom(",", ";", "\t", "|"),
  lineBreak: fc.constantFrom("\n", "\r\n", "\r"),
  hasHeader: fc.boolean(),
});
type Table = typeof tables extends fc.Arbitrary<infer Value> ? Value : never;

/** Writes a table as RFC 4180 has it, and gives the line of each row. */
function write({ rows, layout, separator, lineBreak, hasHeader }: Table) {
  const quote = (cell: string) => `"${cell.replaceAll('"', '""')}"`;
  const texts = hasHeader ? [layout.join(separator)] : [];
  const lines = rows.map(({ address, note, isQuoted, above }, id) => {
    const cells = {
      id: String(id),
      address: isQuoted ? quote(address) : address,
      note: isQuoted || note.includes('"') || note.includes(separator) ? quote(note) : note,
    };
    return texts.push(...above, layout.map((name) => cells[name]).join(separator));
  });
  return { text: texts.join(lineBreak), lines };
}

Deno.test("parseAddressList() gives each address of a table, with its line", async () => {
  await fc.assert(
    fc.property(tables, (table) => {
      const { text, lines } = write(table);
      assert.deepEqual(parse(text), { addresses: table.rows.map(({ address }) => address), lines });
    }),
    seeded(500),
  );
});

Deno.test("parseAddressList() names the line of an address that is damaged", async () => {
  const damages = fc.constantFrom<(address: string, at: number) => string>(
    (address, at) => address.slice(0, at) + address.slice(at + 1),
    (address, at) => address.slice(0, at) + "7" + address.slice(at),
    (address, at) => address.slice(0, at) + " " + address.slice(at),
    (address, at) => address.slice(0, at) + "0O" + address.slice(at + 2),
  );
  const places = fc.integer({ min: 1, max: 24 });
  await fc.assert(
    fc.property(tables, fc.nat(), damages, places, (table, pick, damage, at) => {
      const index = pick % table.rows.length;
      const row = table.rows[index];
      const rows = table.rows.with(index, { ...row, address: damage(row.address, at) });
      const { text, lines } = write({ ...table, rows });
      assert.throws(() => parse(text), RegExp(`Error: line ${lines[index]}: `));
    }),
    seeded(500),
  );
});

Deno.test("parseAddressList() passes over no address in text without comments", async () => {
  const scraps = fc.constantFrom(...",;|\t \"'\n\n\n\r", " address ", " x ");
  await fc.assert(
    fc.property(
      fc.array(fc.oneof(scraps, scraps, fc.constantFrom(A, B, C)), { maxLength: 14 }),
      (pieces) => {
        // Two addresses that touch are one long word, which may be any other column's.
        fc.pre(!/\w{63}/.test(pieces.join("").replaceAll('"', "")));
        let found;
        try {
          found = parse(pieces.join("")).addresses;
        } catch (error) {
          return assert.ok(error instanceof Refusal);
        }
        assert.deepEqual(found, pieces.filter((piece) => [A, B, C].includes(piece)));
      },
    ),
    seeded(3000),
  );
});

Deno.test("parseAddressList() repeats no private key", () => {
  const secret = new Uint8Array(32).fill(0xab);
  const wif = "KwDiBf89QgGbjEhKnhXJuH7LrciVrZi3qYjgd9M7rFU73sVHnoWn"; // The key 1.
  const keys = [wif, wif.slice(0, 34), `wpkh(${wif})`, Buffer.from(secret).toString("hex")];
  for (const key of keys) {
    for (const text of [`${key}\n${A}`, `${A}\n${key}`, `1,${A}\n2,${key}`]) {
      assert.throws(
        () => parse(text),
        (error) => error instanceof Refusal && !error.message.includes(key.slice(8, 20)),
      );
    }
  }
});

testWith("permissions", "readAddressFile() reads each encoding", () => {
  using dir = tempDir();
  const text = `Name,Address\r\nZoë,${A}\r\nBob,${B}\r\n`;
  for (
    const bytes of [
      Buffer.from(`\ufeff${text}`),
      Buffer.from(text, "latin1"),
      Buffer.from(text, "utf16le"),
      Buffer.from(`\ufeff${text}`, "utf16le"),
      Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
    ]
  ) {
    Deno.writeFileSync(`${dir.path}/list`, bytes);
    const list = readAddressFile(`${dir.path}/list`, undefined);
    assert.deepEqual(list, { addresses: [A, B], lines: [2, 3] });
  }
});

testWith("permissions", "readAddressFile() says why it cannot use a file", () => {
  using dir = tempDir();
  const path = `${dir.path}/list`;
  const read = () => readAddressFile(path, undefined);
  assert.throws(read, /address file .*list: it does not exist/);
  assert.throws(() => readAddressFile(dir.path, undefined), /it is a folder/);
  Deno.writeTextFileSync(path, "# none yet\naddress\n");
  assert.throws(read, /it has no address/);
  Deno.writeTextFileSync(path, "PK\x03\x04\0\0");
  assert.throws(read, /Save a spreadsheet as CSV/);
  Deno.truncateSync(path, 256 * 2 ** 20 + 1);
  assert.throws(read, /over the limit of 256 MiB/);
});

testWith("permissions", "readAddressFile() takes a million long addresses in UTF-16", () => {
  using dir = tempDir();
  const bytes = Buffer.from(`\ufeff${`"${C}"\r\n`.repeat(1_000_000)}`, "utf16le");
  Deno.writeFileSync(`${dir.path}/list`, bytes);
  const { addresses, lines } = readAddressFile(`${dir.path}/list`, undefined);
  assert.deepEqual([addresses.length, addresses.at(-1), lines.at(-1)], [1_000_000, C, 1_000_000]);
});
