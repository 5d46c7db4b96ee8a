"""Pelagic species and groups with their FAO three-letter codes.

Codes, scientific names and first English names follow FAO's ASFIS List of Species for Fishery
Statistics Purposes, from the code lists that FAO keeps for the Global Tuna Atlas and the tuna
commissions (github.com/fdiwg/fdi-codelists).
"""

# code | scientific name | English names | other scientific names
TABLE = """\
POR|Lamna nasus|Porbeagle;Porbeagle shark|Lamna cornubica
SMA|Isurus oxyrinchus|Shortfin mako;Shortfin mako shark|Isurus glaucus
LMA|Isurus paucus|Longfin mako;Longfin mako shark|
MAK|Isurus|Mako sharks|
WSH|Carcharodon carcharias|Great white shark;White shark|
MSK|Lamnidae|Mackerel sharks, porbeagles nei|
ALV|Alopias vulpinus|Thresher;Common thresher;Common thresher shark|
PTH|Alopias pelagicus|Pelagic thresher;Pelagic thresher shark|
BTH|Alopias superciliosus|Bigeye thresher;Bigeye thresher shark|
THR|Alopias|Thresher sharks nei|
BSK|Cetorhinus maximus|Basking shark|
LMO|Mitsukurina owstoni|Goblin shark|
LMP|Megachasma pelagios|Megamouth shark|
PSK|Pseudocarcharias kamoharai|Crocodile shark|
RHN|Rhincodon typus|Whale shark|Rhiniodon typus
BSH|Prionace glauca|Blue shark|Carcharhinus glaucus
FAL|Carcharhinus falciformis|Silky shark|
OCS|Carcharhinus longimanus|Oceanic whitetip shark;Oceanic whitetip|Carcharhinus maou
ALS|Carcharhinus albimarginatus|Silvertip shark|
AML|Carcharhinus amblyrhynchos|Grey reef shark|
BLR|Carcharhinus melanopterus|Blacktip reef shark|
BRO|Carcharhinus brachyurus|Copper shark|
CCB|Carcharhinus brevipinna|Spinner shark|
CCE|Carcharhinus leucas|Bull shark|
CCG|Carcharhinus galapagensis|Galapagos shark|
CCL|Carcharhinus limbatus|Blacktip shark|
CCP|Carcharhinus plumbeus|Sandbar shark|
DUS|Carcharhinus obscurus|Dusky shark|
CWZ|Carcharhinus|Carcharhinus sharks nei|
RSK|Carcharhinidae|Requiem sharks nei|
TIG|Galeocerdo cuvier|Tiger shark|Galeocerdo cuvieri
GAG|Galeorhinus galeus|Tope shark|
SPL|Sphyrna lewini|Scalloped hammerhead;Scalloped hammerhead shark|
SPK|Sphyrna mokarran|Great hammerhead;Great hammerhead shark|
SPZ|Sphyrna zygaena|Smooth hammerhead;Smooth hammerhead shark|
SPN|Sphyrna|Hammerhead sharks nei|
SPY|Sphyrnidae|Hammerhead sharks, etc. nei|
ISB|Isistius brasiliensis|Cookie cutter shark;Cookiecutter shark|
SKH|Selachimorpha|Various sharks nei|
SKX|Elasmobranchii|Sharks, rays, skates, etc. nei|
PLS|Pteroplatytrygon violacea|Pelagic stingray|Dasyatis violacea
STT|Dasyatidae|Stingrays, butterfly rays nei|
RMA|Mobula alfredi|Inshore manta ray;Reef manta ray|Manta alfredi
RMB|Mobula birostris|Giant manta;Giant manta ray|Manta birostris
RMH|Mobula hypostoma|Lesser devil ray|
RMJ|Mobula japanica|Spinetail mobula|Mobula japonica
RMM|Mobula mobular|Devil fish|
RMN|Mobula rochebrunei|Lesser Guinean devil ray|
RMO|Mobula thurstoni|Smoothtail mobula|
RMT|Mobula tarapacana|Chilean devil ray|
MAN|Mobulidae|Mantas, devil rays nei|
SRX|Rajiformes|Rays, stingrays, mantas nei|
ALB|Thunnus alalunga|Albacore;Albacore tuna|
BET|Thunnus obesus|Bigeye tuna|
BFT|Thunnus thynnus|Atlantic bluefin tuna|
PBF|Thunnus orientalis|Pacific bluefin tuna|Thunnus thynnus orientalis
SBF|Thunnus maccoyii|Southern bluefin tuna|Thunnus maccoyi;Thunnus thynnus maccoyii
YFT|Thunnus albacares|Yellowfin tuna|Neothunnus macropterus
BLF|Thunnus atlanticus|Blackfin tuna|
LOT|Thunnus tonggol|Longtail tuna|
TUS|Thunnus|True tunas nei|
SKJ|Katsuwonus pelamis|Skipjack tuna;Skipjack|Euthynnus pelamis
LTA|Euthynnus alletteratus|Little tunny|
BKJ|Euthynnus lineatus|Black skipjack|
KAW|Euthynnus affinis|Kawakawa|
FRI|Auxis thazard|Frigate tuna|
BLT|Auxis rochei|Bullet tuna|
FRZ|Auxis|Frigate and bullet tunas|
SLT|Allothunnus fallai|Slender tuna|
TUN|Thunnini|Tunas nei|
BON|Sarda sarda|Atlantic bonito|
BIP|Sarda orientalis|Striped bonito|
BZX|Sarda|Bonitos nei|
BOP|Orcynopsis unicolor|Plain bonito|
DOT|Gymnosarda unicolor|Dogtooth tuna|
BUK|Gasterochisma melampus|Butterfly kingfish|
WAH|Acanthocybium solandri|Wahoo|
COM|Scomberomorus commerson|Narrow-barred Spanish mackerel|
GUT|Scomberomorus guttatus|Indo-Pacific king mackerel|
STS|Scomberomorus lineolatus|Streaked seerfish|
KGM|Scomberomorus cavalla|King mackerel|
SSM|Scomberomorus maculatus|Atlantic Spanish mackerel|
CER|Scomberomorus regalis|Cero|
MAW|Scomberomorus tritor|West African Spanish mackerel|
BRS|Scomberomorus brasiliensis|Serra Spanish mackerel|
KGX|Scomberomorus|Seerfishes nei|
TUX|Scombroidei|Tuna-like fishes nei|
SWO|Xiphias gladius|Swordfish|
BUM|Makaira nigricans|Blue marlin|Makaira mazara
BXQ|Makaira|Marlins nei|
BLM|Istiompax indica|Black marlin|Makaira indica
MLS|Kajikia audax|Striped marlin|Tetrapturus audax
WHM|Kajikia albida|Atlantic white marlin;White marlin|Tetrapturus albidus
SAI|Istiophorus albicans|Atlantic sailfish|
SFA|Istiophorus platypterus|Indo-Pacific sailfish|
SPF|Tetrapturus pfluegeri|Longbill spearfish|
SSP|Tetrapturus angustirostris|Shortbill spearfish|
MSP|Tetrapturus belone|Mediterranean spearfish|
RSP|Tetrapturus georgii|Roundscale spearfish|Tetrapturus georgei
BIL|Istiophoridae|Marlins, sailfishes, etc. nei|
DOL|Coryphaena hippurus|Common dolphinfish|
CFW|Coryphaena equiselis|Pompano dolphinfish|
DOX|Coryphaenidae|Dolphinfishes nei|
CGX|Carangidae|Carangids nei|
RRU|Elagatis bipinnulata|Rainbow runner|
LEC|Lepidocybium flavobrunneum|Escolar|
OIL|Ruvettus pretiosus|Oilfish|
LAG|Lampris guttatus|Opah|
MOX|Mola mola|Ocean sunfish|
MZZ|Osteichthyes|Marine fishes nei|
"""
