// The chart of docs/performance.md: each rate as a multiple of its peer's, on a scale where half and double are equally far from 1.

const [LABEL_WIDTH, PLOT_WIDTH, ROW_HEIGHT, TOP] = [450, 380, 22, 56];
const TICKS = [0.25, 0.5, 1, 2, 4, 8, 16];
const [FASTER, SLOWER, INK, FAINT] = ["#1a7f5a", "#b4541e", "#1f2328", "#d0d7de"];

const escapeXml = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

function xOf(ratio) {
  const [least, most] = [TICKS[0], TICKS.at(-1)];
  const share = Math.log(Math.min(Math.max(ratio, least), most) / least) / Math.log(most / least);
  return Math.round(LABEL_WIDTH + share * PLOT_WIDTH);
}

const label = (x, y, anchor, text) =>
  `<text x="${x}" y="${y}" text-anchor="${anchor}">${escapeXml(text)}</text>`;

function bar({ work, against, ours, peer }, row) {
  const ratio = ours / peer;
  const y = TOP + row * ROW_HEIGHT;
  const [from, to] = [xOf(Math.min(ratio, 1)), xOf(Math.max(ratio, 1))];
  return [
    label(LABEL_WIDTH - 8, y + 15, "end", `${work}, against ${against}`),
    `<rect x="${from}" y="${y + 4}" width="${Math.max(to - from, 1)}" height="14" fill="${ratio < 1 ? SLOWER : FASTER}"/>`,
    label(to + 6, y + 15, "start", `${ratio.toFixed(2)}×`),
  ];
}

/** Takes the lines of the table, and draws those that compare a rate with another program's. */
export function drawChart(lines, title) {
  const rates = lines.filter(
    ({ unit, peer, against }) => unit === "/s" && peer > 0 && !against.startsWith("our "),
  );
  const [width, bottom] = [LABEL_WIDTH + PLOT_WIDTH + 50, TOP + rates.length * ROW_HEIGHT];
  const grid = TICKS.flatMap((tick) => [
    `<path d="M${xOf(tick)} ${TOP}V${bottom}" stroke="${tick === 1 ? INK : FAINT}"/>`,
    label(xOf(tick), TOP - 6, "middle", `${tick}×`),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${bottom + 12}" font-family="sans-serif" font-size="12" fill="${INK}">`,
    `<title>${escapeXml(title)}</title>`,
    `<rect width="100%" height="100%" fill="#fff"/>`,
    `<g font-size="14" font-weight="bold">${label(width / 2, 24, "middle", title)}</g>`,
    ...grid,
    ...rates.flatMap(bar),
    "</svg>\n",
  ].join("\n");
}
