studies:
- name: s
  plugins: mine.py
  n: 20
  d: 1
  replications: 400
  alternatives:
    a:
      model: iid
      entries:
        law: t
        df: inf
  tests:
    Z: z
