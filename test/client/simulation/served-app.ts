// What the simulation's server loads.
import { first, second } from "../app/shop.ts";

export default process.env.SHOP_VERSION === "2" ? second : first;
