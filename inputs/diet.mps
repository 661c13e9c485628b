* The cheapest diet with enough protein and energy: 2.5 units each of rice and lentils, at a cost of 15.
NAME          DIET
ROWS
 N  COST
 G  PROTEIN
 G  ENERGY
 L  FAT
COLUMNS
    EGGS      COST      3              PROTEIN   2
    EGGS      ENERGY    1              FAT       2
    RICE      COST      2              PROTEIN   1
    RICE      ENERGY    3
    LENTILS   COST      4              PROTEIN   3
    LENTILS   ENERGY    1              FAT       0.5
RHS
    NEEDS     PROTEIN   10             ENERGY    10
    NEEDS     FAT       6
BOUNDS
 UP LIMITS    RICE      4
ENDATA
