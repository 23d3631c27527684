import { workerData } from "node:worker_threads";
import { loadObjectBuffer } from "objectheap";
import { f32, struct } from "objectheap/struct";

const points = struct({ x: f32, y: f32 }).array(loadObjectBuffer(workerData).points);
points.forEach((point) => (point.y = point.x * 2));
