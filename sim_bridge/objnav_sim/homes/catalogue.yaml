# The models of each kind of furniture, as <library>/<id>. The libraries are e: eTeks, 0: Blend Swap CC-0,
# b: Blend Swap CC-BY, k: Kator Legaz, s: Scopia. Kinds are model-labelled from the catalogues' names and sizes.
#
# The first seven kinds are the goals. Each of their lists is dealt in turn to train, val and test, so a change to one
# changes the splits. They leave out the eTeks models, which furnish the designed homes.
bed: [0/bed1, 0/bed2, 0/bedWithTexture, 0/bed3, b/juniorBed, b/lettoCloud, s/bed1, s/iron_bed, s/children_bed]
chair: [
  0/oakChair, 0/plasticChair, 0/sillaBlanca, 0/chair, 0/antiqueChair, 0/chairWithCushion, 0/chair2, 0/osakaChair,
  0/thonet, b/cafe_set_tonon_chair, b/ella_chair_f, b/plaidChair, b/kitchenChair, b/chair3, b/chair4, k/cafe-chair,
  k/dining-chair, k/office-chair, s/chair3, s/chair4, s/chair, s/office_chair, s/tubular_chair, s/white_kitchen_chair,
]
armchair: [0/armchair2, 0/modernArmchair, b/armchair1, k/mid-century-chair, s/armchair, s/armchair2]
couch: [
  0/couch, 0/sofa2, 0/winchesterSofa, b/sofa2, b/sofa3, b/couch3, k/futon-couch, k/mid-century-sofa, s/clear_sofa,
  s/simple_sofa, s/beige_sofa_2seats, s/beige_sofa, s/burlap_sofa, s/leather_sofa, s/sofa_white_beige,
]
potted plant: [0/decorativePlant, 0/plant, b/mediumIndoorPlant, b/yuccaPlant, b/decorativePlant, s/ficus]
toilet: [0/toiletsUnit, b/toilets_unit_jay_hardy, b/modernToilet]
tv: [0/led_tv, s/tv, s/wall-flat-tv]

# Look-alikes.
stool: [e/stool, 0/stool2, b/green_stool]
bench: [0/bench, k/bench, 0/pianoBench]
table: [e/table, b/table, s/table4, s/white_kitchen_table, s/black_table, s/round-table]
bidet: [0/bidet]
bin: [0/dustbin]
picture: [e/frame]
flowers: [e/flowers]

desk: [e/desk, b/simpleDesk, s/wooden_table_office]
coffee table: [e/coffeeTable, b/coffeeTable, s/coffee_table, s/rattanTable]
sideboard: [e/dresser, e/chest]
nightstand: [e/bedsideTable, 0/bedsideTable2, b/bedsideTable]
wardrobe: [e/wardrobe, b/wardrobe, b/wardrobe2]
shelves: [e/bookcase, 0/verticalShelves, 0/shelves, s/kids_shelves]
cabinet: [e/kitchenCabinet, 0/lowerCabinet, e/dishwasher]
cooker: [e/cooker]
sink: [e/sink]
fridge: [e/fridgeFreezer]
washer: [e/clothesWasher]
washbasin: [e/washbasin, e/washbasinWithCabinet]
bath: [e/bath, e/fittedBath]
lamp: [e/floorUplight]
box: [s/cardboard-box, 0/ammoBox, s/open-cardboard-box]
window: [e/window85x123, e/doubleWindow126x123]

# Small things.
mug: [k/coffee-mug, b/coffee_cup]
bottle: [s/wine_bottle, k/red-wine-bottle-01, b/beer_bottle]
laptop: [e/laptop, k/apple-ibook-2001]
teapot: [s/teapot]
bowl: [s/bowlWithFruits]
