export type { OrderAnswer } from '../answers';
