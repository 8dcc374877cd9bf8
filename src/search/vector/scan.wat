;; Compares one query with many rows of float32s. The build assembles this file into scan-code.ts.
;;
;; Both functions take the same arguments, all addresses or sizes in bytes:
;;   query    the query's numbers
;;   length   the size of the query and of each row, a multiple of 16
;;   list     the address of each row, as an i32. The row's result takes its place, as an f32
;;   quarter  a quarter of the list's size
;;
;; Each pass takes a row from every quarter of the list. The four share the loads of the query, their sums do
;; not wait for each other, and the processor fetches four runs of memory at once.
(module
  (import "block" "memory" (memory 1))

  ;; The sum of products.
  (func (export "dot") (param $query i32) (param $length i32) (param $list i32) (param $quarter i32)
    (local $end i32) (local $at i32) (local $q v128)
    (local $a i32) (local $b i32) (local $c i32) (local $d i32)
    (local $sumA v128) (local $sumB v128) (local $sumC v128) (local $sumD v128)
    (local.set $end (i32.add (local.get $list) (local.get $quarter)))
    (loop $rows
      (call $addresses (local.get $list) (local.get $quarter))
      (local.set $d) (local.set $c) (local.set $b) (local.set $a)
      (local.set $sumA (local.tee $sumB (local.tee $sumC (local.tee $sumD (v128.const f32x4 0 0 0 0)))))
      (local.set $at (i32.const 0))
      (loop $numbers
        (local.set $q (v128.load (i32.add (local.get $query) (local.get $at))))
        (local.set $sumA (f32x4.add (local.get $sumA)
          (f32x4.mul (local.get $q) (v128.load (i32.add (local.get $a) (local.get $at))))))
        (local.set $sumB (f32x4.add (local.get $sumB)
          (f32x4.mul (local.get $q) (v128.load (i32.add (local.get $b) (local.get $at))))))
        (local.set $sumC (f32x4.add (local.get $sumC)
          (f32x4.mul (local.get $q) (v128.load (i32.add (local.get $c) (local.get $at))))))
        (local.set $sumD (f32x4.add (local.get $sumD)
          (f32x4.mul (local.get $q) (v128.load (i32.add (local.get $d) (local.get $at))))))
        (br_if $numbers (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $length))))
      (call $results (local.get $list) (local.get $quarter)
        (local.get $sumA) (local.get $sumB) (local.get $sumC) (local.get $sumD))
      (br_if $rows (i32.lt_u (local.tee $list (i32.add (local.get $list) (i32.const 4))) (local.get $end)))))

  ;; The sum of squared differences.
  (func (export "squaredDistance") (param $query i32) (param $length i32) (param $list i32) (param $quarter i32)
    (local $end i32) (local $at i32) (local $q v128) (local $gap v128)
    (local $a i32) (local $b i32) (local $c i32) (local $d i32)
    (local $sumA v128) (local $sumB v128) (local $sumC v128) (local $sumD v128)
    (local.set $end (i32.add (local.get $list) (local.get $quarter)))
    (loop $rows
      (call $addresses (local.get $list) (local.get $quarter))
      (local.set $d) (local.set $c) (local.set $b) (local.set $a)
      (local.set $sumA (local.tee $sumB (local.tee $sumC (local.tee $sumD (v128.const f32x4 0 0 0 0)))))
      (local.set $at (i32.const 0))
      (loop $numbers
        (local.set $q (v128.load (i32.add (local.get $query) (local.get $at))))
        (local.set $gap (f32x4.sub (local.get $q) (v128.load (i32.add (local.get $a) (local.get $at)))))
        (local.set $sumA (f32x4.add (local.get $sumA) (f32x4.mul (local.get $gap) (local.get $gap))))
        (local.set $gap (f32x4.sub (local.get $q) (v128.load (i32.add (local.get $b) (local.get $at)))))
        (local.set $sumB (f32x4.add (local.get $sumB) (f32x4.mul (local.get $gap) (local.get $gap))))
        (local.set $gap (f32x4.sub (local.get $q) (v128.load (i32.add (local.get $c) (local.get $at)))))
        (local.set $sumC (f32x4.add (local.get $sumC) (f32x4.mul (local.get $gap) (local.get $gap))))
        (local.set $gap (f32x4.sub (local.get $q) (v128.load (i32.add (local.get $d) (local.get $at)))))
        (local.set $sumD (f32x4.add (local.get $sumD) (f32x4.mul (local.get $gap) (local.get $gap))))
        (br_if $numbers (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $length))))
      (call $results (local.get $list) (local.get $quarter)
        (local.get $sumA) (local.get $sumB) (local.get $sumC) (local.get $sumD))
      (br_if $rows (i32.lt_u (local.tee $list (i32.add (local.get $list) (i32.const 4))) (local.get $end)))))

  ;; Reads the same place in each quarter of the list.
  (func $addresses (param $place i32) (param $quarter i32) (result i32 i32 i32 i32)
    (i32.load (local.get $place))
    (i32.load (local.tee $place (i32.add (local.get $place) (local.get $quarter))))
    (i32.load (local.tee $place (i32.add (local.get $place) (local.get $quarter))))
    (i32.load (i32.add (local.get $place) (local.get $quarter))))

  ;; Writes the total of each sum's four lanes to those places.
  (func $results (param $place i32) (param $quarter i32) (param $a v128) (param $b v128) (param $c v128) (param $d v128)
    (local $totals v128)
    (local.set $totals (call $addPairs
      (call $addPairs (local.get $a) (local.get $b))
      (call $addPairs (local.get $c) (local.get $d))))
    (v128.store32_lane 0 (local.get $place) (local.get $totals))
    (v128.store32_lane 1 (local.tee $place (i32.add (local.get $place) (local.get $quarter))) (local.get $totals))
    (v128.store32_lane 2 (local.tee $place (i32.add (local.get $place) (local.get $quarter))) (local.get $totals))
    (v128.store32_lane 3 (i32.add (local.get $place) (local.get $quarter)) (local.get $totals)))

  ;; (x0 + x1, x2 + x3, y0 + y1, y2 + y3)
  (func $addPairs (param $x v128) (param $y v128) (result v128)
    (f32x4.add
      (i8x16.shuffle 0 1 2 3 8 9 10 11 16 17 18 19 24 25 26 27 (local.get $x) (local.get $y))
      (i8x16.shuffle 4 5 6 7 12 13 14 15 20 21 22 23 28 29 30 31 (local.get $x) (local.get $y)))))
