// The app that bench/logic.mjs serves.
import { z } from "zod";

export default {
  version: 1,
  templates: {
    shop: {
      collections: {
        stock: { schema: z.object({ left: z.number(), price: z.number() }) },
        orders: { schema: z.object({ item: z.string(), price: z.number() }) },
      },
      mutators: {
        sell: {
          args: z.object({ item: z.string() }),
          async run(tx, { item }) {
            const { left, price } = await tx.collection("stock").get(item);
            if (left < 1) throw new Error("Sold out.");
            await tx.collection("stock").update(item, { left: left - 1 });
            await tx.collection("orders").create({ item, price });
          },
        },
      },
    },
  },
};
