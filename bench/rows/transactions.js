import { atMost, figure } from "../lib/report.js";
import { SHAPES } from "../lib/shapes.js";

async function compare(lab, shape) {
  const { size, rounds } = lab.options;
  const { transaction, multiExec } = await lab.inWorker("transactions", "cost", { shape, size, rounds });
  const work = `/transaction of one ${SHAPES[shape](0)[0]}, at ${figure(size)}`;
  return [
    {
      work,
      against: "/multi-exec",
      unit: "µs",
      ours: transaction.us,
      peer: multiExec.us,
      target: atMost(1.5),
    },
  ];
}

export const TRANSACTIONS = ["hash", "set", "zset", "list", "stream"].map((shape) => ({
  name: `transaction-${shape}`,
  group: "transaction",
  run: (lab) => compare(lab, shape),
}));
