import { expect } from "vitest";
import { queryDirectly } from "../direct-queries.ts";
import type { Feature } from "../feature.ts";
import type { Process } from "../process.ts";

const STOCK = { tea: 4, rice: 12 };

/** Devices sell more than there is. Each sale is made once, or comes back as a rejection. */
export const limitedStock: Feature = (world) => {
  const { random } = world;
  let queued = 0;

  async function sell(process: Process) {
    const args = { product: random.pick(Object.keys(STOCK)), count: 1 + random.below(3) };
    try {
      if (await process.saves(({ mutate }) => mutate.sell(args))) queued++;
      return "queued";
    } catch (error) {
      if (error.code !== "REFUSED") throw error;
      return "sold out";
    }
  }

  return {
    collections: ["products", "sales"],
    actions: [{ name: "sell", weight: 5, run: sell }],
    setUp: () =>
      world.commit(
        Object.entries(STOCK).map(([id, stock]) => ({ op: "CREATE", collection: "products", id, set: { stock } })),
      ),
    watch({ container, device }) {
      container.collection("products").observe({ where: { stock: { lt: 0 } } }, ({ total }) => {
        if (total > 0) throw new Error(`${device.name} saw stock below zero`);
      });
    },
    async check() {
      const products = await queryDirectly(world, "products");
      const sales = Object.values<any>(await queryDirectly(world, "sales"));
      for (const [id, stock] of Object.entries(STOCK)) {
        const sold = sales.reduce((sum, { product, count }) => sum + (product === id ? count : 0), 0);
        expect(products[id].stock, "stock is what was not sold").toBe(stock - sold);
        expect(products[id].stock).toBeGreaterThanOrEqual(0);
      }
      const oneTabEach = new Map(world.processes.map(({ device, container }) => [device, container]));
      const rejections = [...oneTabEach.values()].flatMap((container) => container.rejections());
      for (const { message } of rejections) expect(message).toMatch(/^Only \d+ left\.$/);
      expect(sales.length + rejections.length, "each sale is made once, or rejected").toBe(queued);
    },
  };
};
